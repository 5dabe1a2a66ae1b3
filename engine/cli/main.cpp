#include "engine/cli/commands.hpp"

int main(int argc, char** argv) { return saltus::detail::command_line(argc, argv); }
