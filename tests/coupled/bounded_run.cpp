#include "tests/coupled/bounded_run.hpp"

#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <memory>
#include <system_error>

#include "hybrid/support/message.hpp"
#include "saltus/scenario.hpp"

namespace saltus::detail::coupled {

namespace {

/// Only ends a hang. Most runs take milliseconds, and some twenty times as long under the sanitizers.
int processor_seconds() { return std::getenv("SALTUS_SANITIZED") != nullptr ? 400 : 20; }

/// A crawl is told by its steps, so that the verdict is the same on every machine. A stiff flow at a tolerance of 1e-10
/// needs up to half as many.
constexpr std::uint64_t most_attempts = 300'000;

/// What the child leaves for its parent, in shared memory.
struct Mailbox {
    std::array<std::array<double, max_states>, 16> samples{};
    std::array<char, 2000> complaint{};
};

std::string simulate(const Written& scenario, const Vector& times, Mailbox& mailbox) {
    try {
        Simulation simulation = Scenario::parse(scenario.text).start();
        for (int k = 0; k < count(times); ++k) {
            const Status status = simulation.advance_to(times[k]);
            const bool at_stop = k + 1 == count(times) && scenario.spelling.stop_factor == 1;
            if (status != (at_stop ? Status::finished : Status::running))
                return concat("status ", to_string(status), ": ", simulation.message());
            for (int i = 0; i < count(scenario.names); ++i) mailbox.samples.at(k).at(i) = simulation[scenario.names[i]];
            if (const Stats stats = simulation.stats(); stats.steps + stats.rejected > most_attempts)
                return concat("crawl: ", stats.steps, " steps, and ", stats.rejected, " rejected");
        }
    } catch (const std::exception& error) {
        return concat("exception: ", error.what());
    }
    return {};
}

[[noreturn]] void run_as_child(const Written& scenario, const Vector& times, Mailbox& mailbox) {
    // Otherwise doctest would report a crash here as the end of the whole test run.
    for (const int signal : {SIGABRT, SIGFPE, SIGILL, SIGSEGV, SIGINT, SIGTERM}) std::signal(signal, SIG_DFL);
    const itimerval limit{.it_interval = {}, .it_value = {.tv_sec = processor_seconds(), .tv_usec = 0}};
    setitimer(ITIMER_PROF, &limit, nullptr);
    simulate(scenario, times, mailbox).copy(mailbox.complaint.data(), mailbox.complaint.size() - 1);
    _exit(0);
}

}  // namespace

RunResult run_bounded(const Written& scenario, const Vector& times) {
    void* shared = mmap(nullptr, sizeof(Mailbox), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "mmap");
    const auto unmap = [](Mailbox* mailbox) { munmap(mailbox, sizeof(Mailbox)); };
    const std::unique_ptr<Mailbox, decltype(unmap)> mailbox(new (shared) Mailbox, unmap);

    const pid_t child = fork();
    if (child == 0) run_as_child(scenario, times, *mailbox);
    int ending = 0;
    if (child < 0 || waitpid(child, &ending, 0) < 0) throw std::system_error(errno, std::generic_category(), "fork");
    if (WIFSIGNALED(ending) && WTERMSIG(ending) == SIGPROF)
        return {.complaint = concat("hang: no end after ", processor_seconds(), " s of processor time")};
    if (ending != 0) return {.complaint = concat("crash: wait status ", ending)};
    if (mailbox->complaint[0] != 0) return {.complaint = mailbox->complaint.data()};

    const Units& units = scenario.spelling.units;
    RunResult result;
    for (int k = 0; k < count(times); ++k) {
        Vector x(mailbox->samples[k].begin(), mailbox->samples[k].begin() + count(scenario.names));
        x[units.state] = (x[units.state] - units.offset) / units.scale;
        result.trajectory.push_back({times[k], x});
    }
    return result;
}

}  // namespace saltus::detail::coupled
