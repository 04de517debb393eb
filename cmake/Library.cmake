# The exported targets. They carry no architecture flag or EIGEN_* macro: either would change
# Eigen's allocator under the consumer.
add_library(blws_headers INTERFACE)
add_library(blws::blws ALIAS blws_headers)
set_target_properties(blws_headers PROPERTIES EXPORT_NAME blws)
target_compile_features(blws_headers INTERFACE cxx_std_20)
target_include_directories(blws_headers INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(blws_headers INTERFACE Eigen3::Eigen)

if(BLWS_USE_OPENMP)
  find_package(OpenMP REQUIRED COMPONENTS CXX)
  target_link_libraries(blws_headers INTERFACE OpenMP::OpenMP_CXX)
endif()

if(BLWS_USE_BLAS)
  include(cmake/blwsBlas.cmake)
  if(blws_BLAS_MISSING)
    message(FATAL_ERROR "${blws_BLAS_MISSING}")
  endif()
  target_link_libraries(blws_headers INTERFACE blws::blas)
  target_compile_definitions(blws_headers INTERFACE BLWS_USE_BLAS)
endif()

if(BLWS_USE_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  add_library(blws_mpi INTERFACE)
  add_library(blws::mpi ALIAS blws_mpi)
  set_target_properties(blws_mpi PROPERTIES EXPORT_NAME mpi)
  target_link_libraries(blws_mpi INTERFACE blws::blws MPI::MPI_CXX)
endif()
