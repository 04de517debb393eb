# How this project's own code is compiled. None of it reaches a consumer.
set(BLWS_GNU_LIKE $<CXX_COMPILER_ID:GNU,Clang,AppleClang>)

add_library(blws_flags INTERFACE)
target_link_libraries(blws_flags INTERFACE blws::blws)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(blws_flags INTERFACE -Wall -Wextra -Wpedantic -Wshadow -fno-math-errno
    $<$<BOOL:${BLWS_WERROR}>:-Werror> $<$<BOOL:${BLWS_NATIVE}>:-march=native>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 warns about its own AVX-512 intrinsics (GCC bug 105593).
    target_compile_options(blws_flags INTERFACE -Wno-maybe-uninitialized -Wno-uninitialized)
  endif()
  if(BLWS_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(blws_flags INTERFACE ${sanitizers})
    target_link_options(blws_flags INTERFACE ${sanitizers})
    # Eigen would otherwise pick its allocator by whether a source is sanitised, and not all are.
    target_compile_definitions(blws_flags INTERFACE EIGEN_MALLOC_ALREADY_ALIGNED=0)
  endif()
endif()

# Parsing Eigen is a third of a source's compile time, so sources with like flags share one parse.
function(blws_add_parsed_eigen kind)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.cpp CONTENT "")
  add_library(blws_eigen_${kind} OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/empty.cpp)
  target_link_libraries(blws_eigen_${kind} PRIVATE blws_flags)
  target_precompile_headers(blws_eigen_${kind} PRIVATE <Eigen/Core> <chrono> <memory> <optional> ${ARGN})
  # Otherwise clang refuses a parse that ccache has kept once a header's date differs.
  target_compile_options(blws_eigen_${kind} PRIVATE
                         "$<$<CXX_COMPILER_ID:Clang>:SHELL:-Xclang -fno-pch-timestamp>")
  set_target_properties(blws_eigen_${kind} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endfunction()

function(blws_reuse_parsed_eigen target kind)
  target_precompile_headers(${target} REUSE_FROM blws_eigen_${kind})
endfunction()
