# A program written against the release 0cc963f. Never edit it to make it pass.
blws_add_program(released_names names.cpp)
blws_leave_unoptimised(released_names)
add_test(NAME released_names COMMAND released_names ${CMAKE_CURRENT_BINARY_DIR}/scratch)
set_tests_properties(released_names PROPERTIES ENVIRONMENT OMP_NUM_THREADS=1)
# It lists the released fields of aggregates in order, and later ones are left to their defaults.
target_compile_options(released_names PRIVATE $<${BLWS_GNU_LIKE}:-Wno-missing-field-initializers>)
if(BLWS_USE_MPI)
  target_link_libraries(released_names PRIVATE blws::mpi)
  target_compile_definitions(released_names PRIVATE WITH_MPI)
endif()
