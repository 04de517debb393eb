set(sources clean.cpp complete.cpp copies.cpp frames.cpp interrupts.cpp limits.cpp matrices.cpp media.cpp
    models.cpp new_rows.cpp pipes.cpp safety.cpp streaming.cpp tables.cpp video.cpp
    ../released/stored.cpp)
if(BLWS_USE_MPI)
  list(APPEND sources distributed.cpp)
endif()
blws_add_test(cli ${sources} SCALARS double complex_double)
target_link_libraries(test_cli PRIVATE blws_media)
target_compile_definitions(test_cli PRIVATE BLWS_COMMAND="$<TARGET_FILE:blws>"
                           BLWS_STORED="${PROJECT_SOURCE_DIR}/tests/released/stored")
add_dependencies(test_cli blws)
if(BLWS_USE_MPI)
  target_compile_definitions(test_cli PRIVATE BLWS_MPI_COMMAND="$<TARGET_FILE:blws-mpi>"
                             BLWS_MPIRUN="${MPIEXEC_EXECUTABLE}")
  add_dependencies(test_cli blws-mpi)
endif()
set_tests_properties(cli PROPERTIES TIMEOUT 600)

if(TARGET blws-demo)
  add_test(NAME demo COMMAND blws-demo --scale 0.2 --frames 60 --out ${CMAKE_CURRENT_BINARY_DIR}/demo.png)
endif()
