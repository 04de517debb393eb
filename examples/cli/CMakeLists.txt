find_path(BLWS_STB_INCLUDE_DIR stb_image_write.h PATH_SUFFIXES stb)
if(BLWS_STB_INCLUDE_DIR)
  add_library(blws_stb INTERFACE IMPORTED GLOBAL)
  target_include_directories(blws_stb INTERFACE ${BLWS_STB_INCLUDE_DIR})
else()
  # stb has no releases, and a shallow clone cannot take a commit.
  FetchContent_Declare(stb GIT_REPOSITORY https://github.com/nothings/stb.git
                       GIT_TAG 8b5f1f37b5b75829fc72d38e7b5d4bcbf8a26d55)
  FetchContent_MakeAvailable(stb)
  add_library(blws_stb INTERFACE IMPORTED GLOBAL)
  target_include_directories(blws_stb INTERFACE ${stb_SOURCE_DIR})
endif()

# Other people's code, built without this project's warnings and sanitizers.
add_library(blws_stb_code STATIC media/stb.cpp)
target_link_libraries(blws_stb_code PUBLIC blws_stb)
target_compile_features(blws_stb_code PRIVATE cxx_std_20)
target_compile_options(blws_stb_code PRIVATE $<${BLWS_GNU_LIKE}:-O1>)
set_target_properties(blws_stb_code PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

# Images and video, for the command, the examples and the tests.
add_library(blws_media STATIC media/array.cpp media/cell_map.cpp media/child_process.cpp media/decode.cpp media/encode.cpp
            media/frames.cpp media/image.cpp media/image_folder.cpp media/netpbm.cpp media/tiff.cpp
            media/video.cpp)
target_include_directories(blws_media PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(blws_media PUBLIC blws_flags PRIVATE blws_stb_code)
target_compile_options(blws_media PRIVATE $<${BLWS_GNU_LIKE}:-O1 -ftree-vectorize -fno-trapping-math>)
set_target_properties(blws_media PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
find_package(TIFF QUIET)
if(TIFF_FOUND)
  target_link_libraries(blws_media PRIVATE TIFF::TIFF)
  target_compile_definitions(blws_media PRIVATE BLWS_WITH_LIBTIFF)
else()
  message(WARNING "blws: without libtiff, the command cannot read or write TIFF")
endif()
find_path(BLWS_DEFLATE_INCLUDE_DIR libdeflate.h)
find_library(BLWS_DEFLATE_LIBRARY deflate)
if(BLWS_DEFLATE_INCLUDE_DIR AND BLWS_DEFLATE_LIBRARY)
  target_include_directories(blws_media SYSTEM PRIVATE ${BLWS_DEFLATE_INCLUDE_DIR})
  target_link_libraries(blws_media PRIVATE ${BLWS_DEFLATE_LIBRARY})
  target_compile_definitions(blws_media PRIVATE BLWS_WITH_LIBDEFLATE)
else()
  message(WARNING "blws: without libdeflate, the command writes PNG slowly, and with 8 bits only")
endif()

if(BLWS_BUILD_EXAMPLES)
  add_subdirectory(../demo ${PROJECT_BINARY_DIR}/examples/demo)
endif()
if(NOT BLWS_BUILD_COMMAND)
  return()
endif()

find_package(Threads REQUIRED)
find_package(CLI11 QUIET)
if(NOT TARGET CLI11::CLI11)
  blws_fetch_headers(CLI11::CLI11 cli11 https://github.com/CLIUtils/CLI11.git v2.4.2 include)
endif()

# The source that includes CLI11. Its speed does not matter.
add_library(blws_command_text STATIC arguments.cpp)
target_include_directories(blws_command_text PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(blws_command_text PUBLIC blws::blws PRIVATE blws_flags CLI11::CLI11)
target_compile_definitions(blws_command_text PRIVATE BLWS_COMMAND_VERSION="${PROJECT_VERSION}")
target_compile_options(blws_command_text PRIVATE $<${BLWS_GNU_LIKE}:-O0>)

# The source that parses text, which is worth optimising.
add_library(blws_command_parsers STATIC input/new_rows.cpp input/text_input.cpp)
set_target_properties(blws_command_parsers PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(blws_command_parsers PRIVATE blws_media)
target_compile_options(blws_command_parsers PRIVATE $<${BLWS_GNU_LIKE}:$<IF:$<BOOL:${BLWS_SANITIZE}>,-O0,-O2>>)

# All else that blws and blws-mpi share, as one translation unit that parses Eigen once.
file(GLOB command_sources CONFIGURE_DEPENDS commands/*.cpp output/*.cpp)
add_library(blws_command OBJECT ${command_sources} blas_memory.cpp input/footage_model.cpp input/input.cpp
            input/piped.cpp run.cpp session.cpp)
target_link_libraries(blws_command PUBLIC blws::compiled blws_command_parsers blws_media
                      blws_command_text Threads::Threads)
target_compile_options(blws_command PRIVATE $<${BLWS_GNU_LIKE}:$<IF:$<BOOL:${BLWS_SANITIZE}>,-O0,-O1>>)
set_target_properties(blws_command PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

function(blws_add_command name source)
  blws_add_program(${name} ${source} SCALARS ${BLWS_SCALARS})
  target_link_libraries(${name} PRIVATE blws_command ${ARGN})
  blws_leave_unoptimised(${name})
  if(BLWS_INSTALL)
    install(TARGETS ${name} RUNTIME DESTINATION ${CMAKE_INSTALL_BINDIR})
  endif()
endfunction()

blws_add_command(blws serial.cpp)
if(BLWS_USE_MPI)
  blws_add_command(blws-mpi distributed.cpp blws::mpi)
endif()
