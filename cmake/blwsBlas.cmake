# Finds a CBLAS and LAPACKE, with their headers, as the target blws::blas. The installed package runs
# this again on the consumer's machine. Without them, it sets blws_BLAS_MISSING to a message.
unset(blws_BLAS_MISSING)
if(TARGET blws::blas)
  return()
endif()

find_package(LAPACK QUIET)
find_library(BLWS_LAPACKE_LIBRARY lapacke)  # Some LAPACKs hold LAPACKE themselves.
find_path(BLWS_CBLAS_INCLUDE_DIR cblas.h PATH_SUFFIXES openblas)
find_path(BLWS_LAPACKE_INCLUDE_DIR lapacke.h PATH_SUFFIXES openblas lapacke)
if(NOT LAPACK_FOUND OR NOT BLWS_CBLAS_INCLUDE_DIR OR NOT BLWS_LAPACKE_INCLUDE_DIR)
  string(CONCAT blws_BLAS_MISSING "blws with BLWS_USE_BLAS needs LAPACK (found: ${LAPACK_FOUND}), "
         "cblas.h (in ${BLWS_CBLAS_INCLUDE_DIR}) and lapacke.h (in ${BLWS_LAPACKE_INCLUDE_DIR})")
  return()
endif()

add_library(blws::blas INTERFACE IMPORTED)
target_include_directories(blws::blas INTERFACE ${BLWS_CBLAS_INCLUDE_DIR} ${BLWS_LAPACKE_INCLUDE_DIR})
if(BLWS_LAPACKE_LIBRARY)
  target_link_libraries(blws::blas INTERFACE ${BLWS_LAPACKE_LIBRARY})
endif()
target_link_libraries(blws::blas INTERFACE LAPACK::LAPACK)
