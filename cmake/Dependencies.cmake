# Each dependency is taken from the system if it is there, and otherwise fetched at a pinned release.
include(FetchContent)

function(blws_fetch name repository tag)
  message(STATUS "blws: ${name} is not installed; fetching ${tag}")
  FetchContent_Declare(${name} GIT_REPOSITORY ${repository} GIT_TAG ${tag} GIT_SHALLOW TRUE ${ARGN})
  FetchContent_MakeAvailable(${name})
  set(${name}_SOURCE_DIR ${${name}_SOURCE_DIR} PARENT_SCOPE)
endfunction()

# Fetches a header-only library without running its own build.
function(blws_fetch_headers target name repository tag include_dir)
  blws_fetch(${name} ${repository} ${tag} SOURCE_SUBDIR headers-only)
  add_library(${target} INTERFACE IMPORTED GLOBAL)
  target_include_directories(${target} INTERFACE ${${name}_SOURCE_DIR}/${include_dir})
endfunction()

# No version request accepts both 3.4.0 and 5, so the version is compared afterwards.
set(BLWS_FETCHED_EIGEN OFF)
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET NO_MODULE)
  if(NOT Eigen3_FOUND)
    blws_fetch_headers(Eigen3::Eigen eigen https://gitlab.com/libeigen/eigen.git 3.4.0 .)
    set(BLWS_FETCHED_EIGEN ON)
  elseif(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "blws needs Eigen 3.4 or later; found ${Eigen3_VERSION}")
  endif()
endif()
