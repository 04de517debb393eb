# Every header keeps to the plan, and compiles alone.
file(GLOB_RECURSE headers RELATIVE ${SOURCE}/include ${SOURCE}/include/*.hpp)
include(${CMAKE_CURRENT_LIST_DIR}/layers.cmake)

# Eigen and the standard headers that it brings are precompiled, since parsing them again for each
# header would take minutes.
list(TRANSFORM EIGEN PREPEND -isystem)
set(flags -std=c++20 -I${SOURCE}/include ${EIGEN} -Wall -Wextra -Werror)
file(WRITE ${work}/eigen.hpp "#include <Eigen/Core>\n#include <chrono>\n#include <memory>\n")
run(${CXX} ${flags} -x c++-header eigen.hpp -o eigen.hpp.gch)
execute_process(COMMAND mpicxx --showme:compile OUTPUT_VARIABLE mpi_flags RESULT_VARIABLE no_mpi)
string(REPLACE -I -isystem mpi_flags "${mpi_flags}")
separate_arguments(mpi_flags UNIX_COMMAND "${mpi_flags}")

foreach(header IN LISTS headers)
  if(NOT header MATCHES /mpi/ OR no_mpi EQUAL 0)
    file(WRITE ${work}/alone.cpp "#include <${header}>\n")
    run(${CXX} ${flags} ${mpi_flags} -DOMPI_SKIP_MPICXX -include eigen.hpp -fsyntax-only alone.cpp)
  endif()
endforeach()
