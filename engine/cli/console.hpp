#pragma once

#include <chrono>
#include <string>

// What the command says on standard error, and how it hears Ctrl-C.

namespace saltus::detail {

enum ExitStatus {
    exit_ok = 0,
    exit_unwritable = 1,
    exit_wrong_input = 2,
    exit_cannot_go_on = 3,
    exit_interrupted = 130
};

void set_verbosity(bool verbose, bool quiet);
void log_detail(const std::string& text);
void log_warning(const std::string& text);
void log_error(const std::string& text);

/// From now on the first Ctrl-C or SIGTERM only sets a flag, and a closed pipe or a full quota is a failed write.
void catch_signals();
bool interrupted();

class Stopwatch {
public:
    double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count(); }

private:
    std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
};

/// A bar with the time left. It shows only on a terminal, and only once the work has lasted a while.
class Progress {
public:
    ~Progress();
    void show(double share_done);

private:
    Stopwatch stopwatch_;
    double next_draw_ = 0.5;
};

}  // namespace saltus::detail
