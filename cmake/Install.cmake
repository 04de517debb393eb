include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_DATADIR}/cmake/blws)

install(DIRECTORY include/blws DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(TARGETS blws_headers EXPORT blws_targets)
if(BLWS_USE_MPI)
  install(TARGETS blws_mpi EXPORT blws_targets)
endif()
if(BLWS_BUILD_COMPILED)
  install(TARGETS ${BLWS_COMPILED_TARGETS} EXPORT blws_targets)
endif()
# A consumer would not find an Eigen that was fetched, so it goes along, with its licences.
set(eigen_dir ${CMAKE_INSTALL_INCLUDEDIR}/blws-eigen3)
if(BLWS_FETCHED_EIGEN)
  get_target_property(eigen_source Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
  file(GLOB eigen_licences ${eigen_source}/COPYING.*)
  install(DIRECTORY ${eigen_source}/Eigen DESTINATION ${eigen_dir})
  install(FILES ${eigen_licences} DESTINATION ${eigen_dir})
endif()
install(EXPORT blws_targets NAMESPACE blws:: FILE blwsTargets.cmake DESTINATION ${config_dir})

configure_package_config_file(cmake/blwsConfig.cmake.in blwsConfig.cmake
                              INSTALL_DESTINATION ${config_dir} PATH_VARS eigen_dir)
write_basic_package_version_file(blwsConfigVersion.cmake COMPATIBILITY AnyNewerVersion
                                 ARCH_INDEPENDENT)
install(FILES ${PROJECT_BINARY_DIR}/blwsConfig.cmake ${PROJECT_BINARY_DIR}/blwsConfigVersion.cmake
        cmake/blwsBlas.cmake DESTINATION ${config_dir})

include(cmake/PkgConfig.cmake)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  include(CPack)
endif()
