blws_add_test(io HAS_DATA_TESTS categories.cpp checkpoint_folder.cpp matrix_market.cpp model.cpp npy.cpp ratings.cpp
              rewrite.cpp surroundings.cpp table.cpp table_errors.cpp SCALARS ${BLWS_SCALARS})
target_link_libraries(test_io PRIVATE Threads::Threads)

add_executable(reading_speed EXCLUDE_FROM_ALL reading_speed.cpp)
target_link_libraries(reading_speed PRIVATE blws_flags)

option(BLWS_BUILD_FUZZERS "Build the libFuzzer targets of the file readers" OFF)
if(BLWS_BUILD_FUZZERS)
  add_subdirectory(../fuzz ${PROJECT_BINARY_DIR}/tests/fuzz)
endif()
