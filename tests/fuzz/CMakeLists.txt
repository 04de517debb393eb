# libFuzzer targets for the hand-written parsers. Run one as: fuzz_table CORPUS -max_total_time=600
if(NOT CMAKE_CXX_COMPILER_ID MATCHES Clang)
  message(FATAL_ERROR "BLWS_BUILD_FUZZERS needs Clang")
endif()

set(fuzzing -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
foreach(parser npy matrix_market table ratings checkpoint json)
  add_executable(fuzz_${parser} ${parser}.cpp harness.cpp)
  target_link_libraries(fuzz_${parser} PRIVATE blws_flags)
  target_compile_definitions(fuzz_${parser} PRIVATE _GLIBCXX_ASSERTIONS)
  target_compile_options(fuzz_${parser} PRIVATE ${fuzzing} -O1 -gline-tables-only -UNDEBUG)
  target_link_options(fuzz_${parser} PRIVATE ${fuzzing})
endforeach()
