cmake_minimum_required(VERSION 3.16)
project(answer C)
enable_testing()

# CMake runs a guest while it configures, while it builds, and for each test.
try_run(exit_status compiled "${CMAKE_BINARY_DIR}/probe" "${CMAKE_SOURCE_DIR}/generate.c" RUN_OUTPUT_VARIABLE probed)
message(STATUS "probe: ${exit_status} ${probed}")

add_executable(generate generate.c)
add_custom_command(OUTPUT answer.c COMMAND generate > answer.c DEPENDS generate)
add_library(answer SHARED answer.c)

add_executable(check check.c)
target_link_libraries(check answer)
add_test(NAME right COMMAND check 42)
add_test(NAME wrong COMMAND check 41)
set_tests_properties(wrong PROPERTIES WILL_FAIL TRUE)
