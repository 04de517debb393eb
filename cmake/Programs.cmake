# Settings for this project's own programs. None of them reaches a consumer.
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The hot loops are vectorised explicitly, so -O3 adds only compile time.
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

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
  endif()
endif()

# An executable that links the library's templates from instances/ instead of compiling them again.
function(blws_add_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE blws_instances)
  if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    # The linker keeps the first copy of a template, and the program's own may be unoptimised.
    target_link_options(${name} PRIVATE
      LINKER:--whole-archive,$<TARGET_FILE:blws_instances>,--no-whole-archive)
  endif()
endfunction()
