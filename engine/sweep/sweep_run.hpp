#pragma once

#include "engine/sweep/carried_state.hpp"
#include "engine/sweep/sweep.hpp"

namespace saltus::detail {

/// One run of a sweep after another, on one simulator, with the rows that each leaves.
class SweepRun {
public:
    explicit SweepRun(const Sweep& sweep)
        : sweep_(sweep), initial_(sweep.compiled.model->initial), options_(sweep.compiled.options) {}

    void begin(std::uint64_t number, const CarriedState* carried = nullptr);
    std::uint64_t number() const { return number_; }
    bool is_running() const { return refusal_.empty() && simulator_->status() == Status::running; }
    bool has_reached_its_end() const {
        return refusal_.empty() &&
               (simulator_->status() == Status::finished || simulator_->status() == Status::stopped);
    }
    Simulator& simulator() { return *simulator_; }
    /// Once it has ended. The caller leaves the string empty for the next run.
    std::string& rows();

private:
    void append_values(const Row* row, std::string& text) const;

    const Sweep& sweep_;
    InitialValues initial_;
    Options options_;
    std::unique_ptr<Simulator> simulator_;
    std::uint64_t number_ = 0;
    Vector values_;
    Vector open_values_;  // those, and the number of the run
    Vector scratch_;
    std::string refusal_;
    std::string at_events_;  // a line for each event that is recorded, from the time on
    std::string rows_;
};

}  // namespace saltus::detail
