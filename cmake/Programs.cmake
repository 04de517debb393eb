# This project's own programs.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
string(REPLACE -O3 -O2 CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")

blws_add_parsed_eigen(unoptimised <Eigen/SparseCore> <filesystem> <fstream> <iostream> <variant>)
target_compile_options(blws_eigen_unoptimised PRIVATE $<${BLWS_GNU_LIKE}:-O0>)

# For code whose speed does not matter: the hot code is in blws::compiled.
function(blws_leave_unoptimised target)
  target_compile_options(${target} PRIVATE $<${BLWS_GNU_LIKE}:-O0>)
  blws_reuse_parsed_eigen(${target} unoptimised)
endfunction()

# blws_add_program(NAME SOURCES... [SCALARS TYPES...]) links the compiled templates of those scalar
# types; by default, of double.
function(blws_add_program name)
  cmake_parse_arguments(ARG "" "" SCALARS ${ARGN})
  if(NOT ARG_SCALARS)
    set(ARG_SCALARS double)
  endif()
  add_executable(${name} ${ARG_UNPARSED_ARGUMENTS})
  blws_link_compiled(${name} ${ARG_SCALARS})
endfunction()
