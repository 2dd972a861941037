# Builds by itself against an installed libmccdma: cmake -B build && cmake --build build
cmake_minimum_required(VERSION 3.20)
project(mccdma_example LANGUAGES C)

if(NOT TARGET mccdma::mccdma)
    find_package(mccdma 0.1 REQUIRED)
endif()
add_executable(send_packet send_packet.c)
target_link_libraries(send_packet PRIVATE mccdma::mccdma)
