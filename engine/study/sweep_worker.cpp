#include "engine/study/sweep_worker.hpp"

#include <deque>

#include "engine/study/sweep_run.hpp"

namespace saltus::detail {

namespace {

void work_alone(const Sweep& sweep, RunQueue& queue) {
    SweepRun run(sweep);
    while (const auto number = queue.claim(true)) {
        for (run.begin(*number); run.is_running(); run.simulator().advance(infinity, {.legs = 256}))
            if (queue.is_cancelled()) return;
        queue.deliver(*number, run.rows());
    }
}

/// Several runs, each with its own simulator, time and step, whose steps one vector kernel computes together.
/// A step that is not plain goes to its simulator, so events have one implementation.
template <int Width>
class LaneWorker {
public:
    LaneWorker(const Sweep& sweep, RunQueue& queue)
        : sweep_(sweep),
          queue_(queue),
          layout_(*sweep.lanes.tableau, sweep.compiled.model->size(), count(sweep.compiled.model->surfaces)),
          y_(layout_.size),
          rate_(layout_.size),
          held_(sweep.compiled.model->initial.held.size()),
          work_(layout_.end()),
          scratch_(sweep.lanes.kernel->scratch_size()) {
        for (int k = 0; k < Width; ++k) lanes_.emplace_back(sweep);
    }

    [[gnu::flatten]] void run() {
        while (!queue_.is_cancelled()) {
            int ready = 0;
            for (int k = 0; k < Width; ++k) ready += prepare(k, false) ? 1 : 0;
            if (ready == 0 && !prepare(0, true)) return;
            sweep_.lanes.kernel->function()(flat(y_), flat(held_), flat(rate_), flat(work_), flat(scratch_));
            for (int k = 0; k < Width; ++k)
                if (lanes_[k].cruise != nullptr) take(k);
        }
    }

private:
    struct Lane {
        explicit Lane(const Sweep& sweep) : run(sweep) {}
        SweepRun run;
        bool occupied = false;
        Cruise* cruise = nullptr;
    };

    /// One entry of an array, for all lanes.
    struct alignas(Width * sizeof(double)) Entry {
        std::array<double, Width> lane;
    };
    using Entries = std::vector<Entry>;
    static double* flat(Entries& entries) { return reinterpret_cast<double*>(entries.data()); }

    /// Brings a lane to its next planned step, through as many events and runs as that takes. False if it is idle.
    bool prepare(int k, bool waits) {
        Lane& lane = lanes_[k];
        while (lane.cruise == nullptr || !lane.cruise->plan()) {
            if (std::exchange(lane.cruise, nullptr) != nullptr) lane.run.simulator().advance(infinity, {.legs = 1});
            if (!find_cruise(k, waits)) return false;
        }
        const Run& run = lane.run.simulator().run();
        for (int i = 0; i < layout_.size; ++i) {
            y_[i].lane[k] = run.y[i];
            rate_[i].lane[k] = lane.cruise->rate()[i];
        }
        work_[StepLayout::t].lane[k] = run.t;
        work_[StepLayout::h].lane[k] = lane.cruise->step();
        return true;
    }

    [[gnu::noinline]] bool find_cruise(int k, bool waits) {
        Lane& lane = lanes_[k];
        while (!queue_.is_cancelled()) {
            if (!lane.occupied) {
                const auto number = queue_.claim(waits);
                if (!number) return false;
                lane.run.begin(*number);
            }
            lane.occupied = lane.run.is_running();
            if (!lane.occupied) {
                queue_.deliver(lane.run.number(), lane.run.rows());
                continue;
            }
            Simulator& simulator = lane.run.simulator();
            Cruise* cruise = simulator.begin_cruise();
            const Run& run = simulator.run();
            if (cruise == nullptr || &cruise->method().tableau() != sweep_.lanes.tableau) {
                simulator.advance(infinity, {.legs = 1});
                continue;
            }
            for (int i = 0; i < count(held_); ++i) held_[i].lane[k] = run.held[i];
            work_[StepLayout::atol].lane[k] = run.settings.tolerance.absolute;
            work_[StepLayout::rtol].lane[k] = run.settings.tolerance.relative;
            lane.cruise = cruise;
            return true;
        }
        return false;
    }

    void take(int k) {
        Lane& lane = lanes_[k];
        if (lane.cruise->template take<Width>(flat(work_) + k) != Cruise::Verdict::not_plain) return;
        RungeKutta& method = std::exchange(lane.cruise, nullptr)->method();
        // The kernel has the interpolant already, so the stages are not needed.
        for (const auto& [from, to] :
             {std::pair{0, layout_.stage(0)}, std::pair{layout_.end_rate(), layout_.stage(layout_.stages + 1)},
              std::pair{layout_.end_state(), layout_.end()}})
            for (int i = from; i < to; ++i) method.work()[i] = work_[i].lane[k];
        method.mark_prepared(true);
        lane.run.simulator().advance(infinity, {.legs = 1});
    }

    const Sweep& sweep_;
    RunQueue& queue_;
    StepLayout layout_;
    std::deque<Lane> lanes_;
    Entries y_;
    Entries rate_;
    Entries held_;
    Entries work_;
    Entries scratch_;
};

}  // namespace

void work_on(const Sweep& sweep, RunQueue& queue) noexcept {
    try {
        if (sweep.lanes.width == 8) LaneWorker<8>(sweep, queue).run();
        else if (sweep.lanes.width == 4) LaneWorker<4>(sweep, queue).run();
        else work_alone(sweep, queue);
    } catch (...) {
        queue.cancel(std::current_exception());
    }
}

}  // namespace saltus::detail
