#include "engine/sweep/sweep_in_series.hpp"

#include "engine/sweep/sweep_run.hpp"

namespace saltus::detail {

void run_in_series(const Sweep& sweep, CarriedState state, std::uint64_t begin, std::uint64_t end,
                   const std::function<void(std::string_view)>& write, const Heartbeat& heartbeat,
                   const std::function<void(const CarriedState&)>& keep) {
    // In seconds. A write for each run could cost more than the run.
    constexpr double between_writes = 0.02;
    // In seconds. It is about the work that a sweep which is resumed does twice.
    constexpr double between_kept_states = 1;
    const std::uint64_t first = state.next_run;
    SweepRun run(sweep);
    TimeSlicer slicer;
    Stopwatch since_written;
    Stopwatch since_kept;
    std::string rows;
    const auto flush = [&] {
        since_written = {};
        if (!rows.empty()) write(std::exchange(rows, {}));
    };
    const auto beat = [&](double share_of_run) {
        try {
            heartbeat((static_cast<double>(state.next_run - first) + share_of_run) / static_cast<double>(end - first));
        } catch (...) {
            // A section is one long run, and the points that it has so far are good.
            if (sweep.is_section()) rows += run.rows();
            flush();
            throw;
        }
        if (since_written.seconds() > between_writes) flush();
    };
    while (state.next_run < end) {
        run.begin(state.next_run, &state);
        beat(0);
        while (run.is_running() && slicer.advance(run.simulator(), infinity) == Status::running) {
            const Settings& settings = run.simulator().settings();
            beat(settings.is_endless ? 0 : (run.simulator().time() - settings.start) / settings.span);
        }
        std::string& own = run.rows();
        if (state.next_run++ >= begin) rows += own;
        own.clear();
        if (run.has_reached_its_end()) state.take(run.simulator());
        if (keep == nullptr || since_kept.seconds() < between_kept_states) continue;
        flush();
        keep(state);
        since_kept = {};
    }
    flush();
}

}  // namespace saltus::detail
