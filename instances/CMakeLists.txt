# The heavy templates, compiled once for each scalar type, for this project's own programs.
add_library(blws_instances STATIC)
target_link_libraries(blws_instances PUBLIC blws_flags)
target_include_directories(blws_instances PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/include)
target_compile_definitions(blws_instances PUBLIC BLWS_EXTERN_TEMPLATES)

foreach(scalar double std::complex<float> std::complex<double> float)
  string(MAKE_C_IDENTIFIER ${scalar} name)
  configure_file(instance.cpp.in ${name}.cpp @ONLY)
  target_sources(blws_instances PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
endforeach()

if(BLWS_SANITIZE)
  # Unoptimised, the tests would take an hour. UBSan's checks inside Eigen would double the build.
  target_compile_options(blws_instances PRIVATE -O1
    $<$<CXX_COMPILER_ID:Clang>:-fsanitize-ignorelist=${CMAKE_CURRENT_SOURCE_DIR}/sanitizer_ignore.txt>)
  # The other two types take every branch between them: real and complex, double and single.
  set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/float.cpp
    ${CMAKE_CURRENT_BINARY_DIR}/std__complex_double_.cpp PROPERTIES COMPILE_OPTIONS -fno-sanitize=all)
endif()
