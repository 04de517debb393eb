find_package(benchmark QUIET)
if(NOT benchmark_FOUND)
  set(BENCHMARK_ENABLE_TESTING OFF)
  set(BENCHMARK_ENABLE_INSTALL OFF)
  blws_fetch(benchmark https://github.com/google/benchmark.git v1.9.1)
endif()
find_package(fmt QUIET)
if(NOT fmt_FOUND)
  set(FMT_INSTALL OFF)
  blws_fetch(fmt https://github.com/fmtlib/fmt.git 11.0.2)
endif()

add_library(blws_bench_support INTERFACE)
target_include_directories(blws_bench_support INTERFACE . ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(blws_bench_support INTERFACE benchmark::benchmark fmt::fmt)

function(blws_add_benchmark name)
  blws_add_program(bench_${name} ${ARGN} SCALARS double float)
  target_link_libraries(bench_${name} PRIVATE blws_bench_support)
  set_target_properties(bench_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
endfunction()

foreach(name table1 table2 kernels recovery scaling)
  blws_add_benchmark(${name} ${name}.cpp)
endforeach()
foreach(name table1 table2)
  target_compile_definitions(bench_${name} PRIVATE
                             BLWS_ON_PROPACK="${CMAKE_CURRENT_SOURCE_DIR}/peers/on_propack.py")
endforeach()
if(BLWS_USE_MPI)
  blws_add_benchmark(mpi mpi.cpp)
  target_link_libraries(bench_mpi PRIVATE blws::mpi)
endif()

blws_add_benchmark(video video/windows.cpp)
target_link_libraries(bench_video PRIVATE blws_media)

blws_add_benchmark(warm_start warm_start.cpp)
target_link_libraries(bench_warm_start PRIVATE blws_media)

blws_add_benchmark(loops loops/main.cpp)
target_link_libraries(bench_loops PRIVATE blws_media)

blws_add_benchmark(noise noise/solve.cpp)

blws_add_benchmark(solve peers/solve.cpp)

# The same program as a user with Eigen alone would build it.
add_executable(bench_solve_without_blas EXCLUDE_FROM_ALL peers/solve.cpp)
target_link_libraries(bench_solve_without_blas PRIVATE blws_flags blws_bench_support)
target_compile_options(bench_solve_without_blas PRIVATE -UBLWS_USE_BLAS)
set_target_properties(bench_solve_without_blas PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

find_path(BLWS_SPECTRA_INCLUDE_DIR Spectra/SymEigsSolver.h)
if(BLWS_SPECTRA_INCLUDE_DIR)
  add_executable(bench_spectra EXCLUDE_FROM_ALL peers/spectra.cpp)
  target_include_directories(bench_spectra SYSTEM PRIVATE ${BLWS_SPECTRA_INCLUDE_DIR})
  target_link_libraries(bench_spectra PRIVATE blws_flags fmt::fmt)
  # Spectra gets the same threaded BLAS.
  target_compile_definitions(bench_spectra PRIVATE $<$<BOOL:${BLWS_USE_BLAS}>:EIGEN_USE_BLAS>)
endif()
