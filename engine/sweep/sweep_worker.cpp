#include "engine/sweep/sweep_worker.hpp"

#include <numeric>

#include "engine/sweep/sweep_run.hpp"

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

/// Several runs, each with its own simulator, time and step, whose plain steps are taken together.
/// A step that is not plain goes to its simulator, so events have one implementation.
class LaneWorker {
public:
    LaneWorker(const Sweep& sweep, RunQueue& queue)
        : programs_(sweep.lanes),
          queue_(queue),
          step_(*programs_.tableau, sweep.compiled.model->size(), count(sweep.compiled.model->surfaces)),
          layout_{step_.size},
          own_(layout_.end()),
          next_(layout_.end()),
          held_(sweep.compiled.model->initial.held.size()),
          ranges_(LaneLayout::per_surface * step_.surfaces),
          work_(step_.end()),
          scratch_(std::max({programs_.kernel->step.scratch_size(), programs_.kernel->curve.scratch_size(),
                             programs_.doubt.scratch_size(), programs_.pace.scratch_size(),
                             programs_.flow.scratch_size()})) {
        for (int k = 0; k < lane_count; ++k) lanes_[k].run.emplace(sweep);
        for (int i = step_.hulls(); i < step_.end(); ++i) work_[i].lane.fill(not_a_number);
    }

    void run(int most_lanes) {
        while (!queue_.is_cancelled()) {
            bool busy = false;
            for (int k = 0; k < most_lanes; ++k) {
                if (lanes_[k].fast_path != nullptr && own_[LaneLayout::halt].lane[k] != LaneLayout::goes_on) leave(k);
                busy |= lanes_[k].fast_path != nullptr || enter(k, false);
            }
            if (!busy && !enter(0, true)) return;
            attempt();
        }
    }

private:
    struct Lane {
        std::optional<SweepRun> run;
        bool occupied = false;
        FastPath* fast_path = nullptr;
    };

    /// One entry of an array, for all lanes.
    struct alignas(lane_count * sizeof(double)) Entry {
        std::array<double, lane_count> lane;
    };
    using Entries = std::vector<Entry>;
    using ControlNumbers = std::array<double, LaneLayout::control_size>;
    static constexpr int time = offsetof(StepControl<double>, t) / sizeof(double);

    static double* flat(Entries& entries, int first = 0) { return reinterpret_cast<double*>(entries.data() + first); }

    void attempt() {
        const auto call = [this](const Program& program, double* y, Entries& held, double* auxiliary, double* out) {
            program.function()(y, flat(held), auxiliary, out, flat(scratch_));
        };
        work_[StepLayout::t] = own_[time];
        work_[StepLayout::h] = own_[LaneLayout::step_length];
        call(programs_.kernel->step, flat(own_, LaneLayout::y), held_, flat(own_, layout_.rate()), flat(work_));
        call(programs_.doubt, flat(own_), ranges_, flat(work_), doubts_.lane.data());
        if (std::accumulate(doubts_.lane.begin(), doubts_.lane.end(), 0.0) != 0)
            call(programs_.kernel->curve, nullptr, held_, nullptr, flat(work_));
        call(programs_.pace, flat(own_), ranges_, flat(work_), flat(next_));
        own_.swap(next_);
        if (programs_.tableau->needs_end_rate()) return;
        scratch_[passed::time] = own_[time];
        call(programs_.flow, flat(own_, LaneLayout::y), held_, nullptr, flat(own_, layout_.rate()));
    }

    /// Brings a lane to its next plain step, through as many events and runs as that takes. False if it is idle.
    bool enter(int k, bool waits) {
        Lane& lane = lanes_[k];
        SweepRun& run = *lane.run;
        while (!queue_.is_cancelled()) {
            if (!lane.occupied) {
                const auto number = queue_.claim(waits);
                if (!number) return false;
                run.begin(*number);
            }
            lane.occupied = run.is_running();
            if (!lane.occupied) {
                queue_.deliver(run.number(), run.rows());
                continue;
            }
            FastPath* fast_path = run.simulator().begin_fast_path();
            if (fast_path != nullptr && &fast_path->tableau() == programs_.tableau) {
                lane.fast_path = fast_path;
                load(k, run.simulator().settings().tolerance);
                return true;
            }
            run.simulator().advance(infinity, {.legs = 1});
        }
        return false;
    }

    void load(int k, const Tolerance& tolerance) {
        FastPath& fast_path = *lanes_[k].fast_path;
        const Point point = fast_path.point();
        const double* rate = fast_path.rate();
        const auto control = std::bit_cast<ControlNumbers>(fast_path.control());
        copy_strided<1, lane_count>(control.data(), count(control), flat(own_) + k);
        own_[LaneLayout::step_length].lane[k] = fast_path.control().end - point.t;
        for (int i = 0; i < layout_.size; ++i) {
            own_[LaneLayout::y + i].lane[k] = point.y[i];
            own_[layout_.rate() + i].lane[k] = rate[i];
        }
        for (int i = 0; i < count(held_); ++i) held_[i].lane[k] = point.held[i];
        work_[StepLayout::atol].lane[k] = tolerance.absolute;
        work_[StepLayout::rtol].lane[k] = tolerance.relative;
        for (int j = 0; j < step_.surfaces; ++j) ranges_[LaneLayout::per_surface * j].lane[k] = 0;
        fast_path.for_each_range([&](int surface, double low, double high) {
            Entry* range = &ranges_[LaneLayout::per_surface * surface];
            range[0].lane[k] = 1;
            range[1].lane[k] = low;
            range[2].lane[k] = high;
        });
    }

    void leave(int k) {
        Simulator& simulator = lanes_[k].run->simulator();
        FastPath& fast_path = *std::exchange(lanes_[k].fast_path, nullptr);
        ControlNumbers control;
        copy_strided<lane_count, 1>(flat(own_) + k, count(control), control.data());
        fast_path.take_back<lane_count>(std::bit_cast<StepControl<double>>(control), flat(own_, LaneLayout::y) + k,
                                        flat(own_, layout_.rate()) + k);
        simulator.end_fast_path();
        const bool hands_over = own_[LaneLayout::halt].lane[k] == LaneLayout::not_plain;
        if (hands_over) fast_path.hand_over<lane_count>(flat(work_) + k, doubts_.lane[k] != 0);
        simulator.advance(infinity, {.legs = hands_over ? 1U : 0U});
    }

    const LanePrograms& programs_;
    RunQueue& queue_;
    StepLayout step_;
    LaneLayout layout_;
    std::array<Lane, lane_count> lanes_;
    Entry doubts_{};
    Entries own_;
    Entries next_;
    Entries held_;
    Entries ranges_;
    Entries work_;
    Entries scratch_;
};

}  // namespace

void work_on(const Sweep& sweep, RunQueue& queue, int most_lanes) noexcept {
    try {
        if (sweep.lanes.why_not.empty()) LaneWorker(sweep, queue).run(most_lanes);
        else work_alone(sweep, queue);
    } catch (...) {
        queue.cancel(std::current_exception());
    }
}

}  // namespace saltus::detail
