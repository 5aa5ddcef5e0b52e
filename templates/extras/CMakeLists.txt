# {{signature}}
# In your project: add_subdirectory(THIS_FOLDER) and target_link_libraries(firmware certmpc::{{name}})
cmake_minimum_required(VERSION 3.13)
project({{name}} LANGUAGES C)

add_library({{library}} STATIC {{name}}.c)
add_library(certmpc::{{name}} ALIAS {{library}})
target_include_directories({{library}} PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_features({{library}} PUBLIC c_std_99)

option({{NAME}}_SELF_TEST "Build {{name}}_self_test, with its stored vectors" OFF)
option({{NAME}}_CRC_CHECK "Build {{name}}_weights_intact" OFF)
option({{NAME}}_FULL_BUDGET "Never stop refining early, to time the longest path" OFF)
foreach(feature {{NAME}}_SELF_TEST {{NAME}}_CRC_CHECK {{NAME}}_FULL_BUDGET)
    if(${feature})
        target_compile_definitions({{library}} PUBLIC ${feature})
    endif()
endforeach()
