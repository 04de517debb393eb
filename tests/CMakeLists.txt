set(BLWS_SHARED_DATA ${PROJECT_SOURCE_DIR}/../shared/data CACHE PATH "The public test data")

find_package(Catch2 QUIET)
if(NOT Catch2_FOUND)
  blws_fetch(Catch2 https://github.com/catchorg/Catch2.git v3.7.1)
endif()
add_library(blws_test_support INTERFACE)
target_include_directories(blws_test_support INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(blws_test_support INTERFACE BLWS_SHARED_DATA="${BLWS_SHARED_DATA}")
if(Catch2_VERSION MATCHES "^2")
  add_library(blws_test_main STATIC support/main.cpp)
  target_link_libraries(blws_test_main PUBLIC Catch2::Catch2)
  target_compile_features(blws_test_main PRIVATE cxx_std_20) # It holds the printers of newer types.
  target_compile_options(blws_test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)
  target_link_libraries(blws_test_support INTERFACE blws_test_main)
else()
  target_link_libraries(blws_test_support INTERFACE Catch2::Catch2WithMain)
endif()

# blws_add_test(NAME [HAS_DATA_TESTS] [HAS_LARGE_TESTS] SOURCES... [APART FILES...]
# [SCALARS TYPES...]) builds test_NAME.
# Its cases tagged [large] or [data], and those of each file set apart, become CTest tests
# of their own, which can run side by side. Without the data, that one is skipped.
function(blws_add_test name)
  cmake_parse_arguments(ARG "HAS_DATA_TESTS;HAS_LARGE_TESTS" "" "APART;SCALARS" ${ARGN})
  blws_add_program(test_${name} ${ARG_UNPARSED_ARGUMENTS} SCALARS ${ARG_SCALARS})
  target_link_libraries(test_${name} PRIVATE blws_test_support)
  blws_leave_unoptimised(test_${name})
  # One translation unit instantiates each template once.
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  set(rest "~[data]~[large]")
  foreach(file IN LISTS ARG_APART)
    add_test(NAME ${name}_${file} COMMAND test_${name} --filenames-as-tags "[#${file}]~[data]~[large]")
    string(APPEND rest "~[#${file}]")
  endforeach()
  add_test(NAME ${name} COMMAND test_${name} --filenames-as-tags ${rest})
  set_tests_properties(${name} PROPERTIES COST 100) # The longest start first, in a fresh build too.
  if(ARG_HAS_LARGE_TESTS)
    add_test(NAME ${name}_large COMMAND test_${name} "[large]")
    set_tests_properties(${name}_large PROPERTIES COST 100)
  endif()
  if(ARG_HAS_DATA_TESTS)
    add_test(NAME ${name}_data COMMAND test_${name} "[data]")
    set_tests_properties(${name}_data PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED: no test data")
  endif()
endfunction()

add_library(blws_oracle STATIC support/oracle.cpp)
target_include_directories(blws_oracle PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(blws_oracle PRIVATE blws_flags)
# It is Eigen's code alone. A source's options come after those of blws_flags.
set_source_files_properties(support/oracle.cpp PROPERTIES COMPILE_OPTIONS
                            "$<$<CXX_COMPILER_ID:GNU,Clang>:-O2;-fno-sanitize=all>")

file(GLOB_RECURSE library_tests CONFIGURE_DEPENDS core/*.cpp kernels/*.cpp operators/*.cpp svd/*.cpp
     solvers/*.cpp)
blws_add_test(library HAS_DATA_TESTS HAS_LARGE_TESTS ${library_tests} APART complete choice search background
              SCALARS ${BLWS_SCALARS})
find_package(Threads REQUIRED)
target_link_libraries(test_library PRIVATE blws_media Threads::Threads)
blws_link_first(test_library blws_oracle)

if(BLWS_USE_MPI)
  blws_add_program(test_mpi mpi/session.cpp mpi/solvers.cpp SCALARS double complex_float)
  target_link_libraries(test_mpi PRIVATE blws::mpi blws_test_support)
  blws_link_first(test_mpi blws_oracle)
  blws_leave_unoptimised(test_mpi)
  foreach(processes 1 2 3)
    add_test(NAME mpi_${processes} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${processes}
                                           $<TARGET_FILE:test_mpi>)
    set_tests_properties(mpi_${processes} PROPERTIES TIMEOUT 300 RUN_SERIAL ON ENVIRONMENT
      "OMP_NUM_THREADS=1;OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1;PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe;OMPI_MCA_btl=self,vader;OMPI_MCA_mpi_yield_when_idle=0")
  endforeach()
endif()

add_subdirectory(package)
add_subdirectory(io)
add_subdirectory(released)
if(BLWS_BUILD_COMMAND)
  add_subdirectory(cli)
endif()

# These examples check their own answers, and the manual's test checks the others'.
if(BLWS_BUILD_EXAMPLES)
  foreach(name matrix_free own_backend measurements)
    add_test(NAME example_${name} COMMAND example_${name})
  endforeach()
  add_test(NAME example_robust_pca COMMAND example_robust_pca)
  set_tests_properties(example_robust_pca PROPERTIES PASS_REGULAR_EXPRESSION "= 56")
  add_test(NAME example_camera COMMAND sh -c "test $(yes | head -c 25600 | \"$0\" 20 16 | wc -c) -eq 25600"
                                       $<TARGET_FILE:example_camera>)
endif()
