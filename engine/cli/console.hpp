#pragma once

#include <chrono>
#include <string>

#include "hybrid/simulation/time_slicer.hpp"

// What the command says on standard error, and how it hears Ctrl-C.

namespace saltus::detail {

enum ExitStatus {
    exit_ok = 0,
    exit_unwritable = 1,
    exit_wrong_input = 2,
    exit_cannot_go_on = 3,
    exit_violated = 4,
    exit_interrupted = 130
};

void set_verbosity(bool verbose, bool quiet);
void log_detail(const std::string& text);
void log_warning(const std::string& text);
void log_error(const std::string& text);

/// From now on the first Ctrl-C or SIGTERM only sets a flag, and a closed pipe or a full quota is a failed write.
void catch_signals();
bool interrupted();

/// A bar with the time left. It shows only on a terminal, and only once the work has lasted a while.
class Progress {
public:
    ~Progress();
    void show(double share_done);

private:
    Stopwatch stopwatch_;
    double next_draw_ = 0.5;
};

class Interruption : public std::exception {};

/// Calls `work` with a Heartbeat that shows progress, and that throws Interruption after Ctrl-C.
template <class Work>
auto with_progress(Work work) {
    Progress progress;
    catch_signals();
    return work([&](double share_done) {
        if (interrupted()) throw Interruption();
        progress.show(share_done);
    });
}

/// The same for work that keeps what it has so far. Returns whether Ctrl-C has cut it short.
template <class Work>
bool is_cut_short(Work work) {
    try {
        with_progress(work);
    } catch (const Interruption&) {
        return true;
    }
    return false;
}

/// Says why a study of the file has not come to its end, unless `failure` is empty, and gives the exit status.
int conclude(const std::string& file, const std::string& failure, bool is_interrupted = false);

}  // namespace saltus::detail
