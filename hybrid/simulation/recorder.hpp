#pragma once

#include "hybrid/motion/integrator.hpp"

namespace saltus::detail {

class Variation;

/// One row of a trajectory.
struct Row {
    double t = 0;   ///< As the user has it.
    Vector values;  ///< One for each of the model's variables. NaN where the current mode does not define it.

    /// Two for each automaton, in file order. They differ while it slides between two modes.
    std::vector<int> modes;

    Vector derivatives{};  ///< As Variation::derivatives, in the rows of a trajectory that carries any.
};

/// The part of a run that a trace is for.
struct TracePlan {
    double from = -infinity;  ///< These two are the run's times, which always rise.
    double to = infinity;
    /// If set, a row may be stale in all but these variables and automata.
    bool is_partial = false;
    std::vector<int> variables{};
    std::vector<int> automata{};
};

/// Reads the run's variables, and decides which rows a trajectory has. It never changes the run.
class Recorder {
public:
    Recorder(Run& run, Field& field, ActiveSet& active, Integrator& integrator);

    std::function<void(const Row&)> on_row;
    /// Gets enough points of every step to draw a smooth curve, and both sides of every instant with events. Where
    /// events are local and rows are large, it gets only a few rows for each pixel of a picture.
    std::function<void(const Row&)> on_trace;
    Variation* variation = nullptr;
    void plan_trace(TracePlan plan);

    void begin();

    /// The variables at time t, which is now or on the last leg.
    const Row& read(double t);
    const double* state_at(double t);
    /// The same for one that is in y or `held`.
    double stored_value(const Variable& variable, double t);

    /// Writes the samples that lie before now, up to `until`.
    void sample_leg(double until) {
        if (on_trace) trace_leg(until);
        if (run_.settings.sample > 0 && on_row) write_samples(until);
    }

    /// With no trace, steps that end before this time need no call but after_step.
    double quiet_until() const { return on_row && run_.settings.sample > 0 ? next_sample() : infinity; }
    void before_instant();
    void after_instant(bool had_events);
    void after_step();

    /// Writes what is held back. With `last`, also the current point.
    void flush(bool last);

    void persist(Archive& archive) { archive(samples_, written_until_); }

private:
    double next_sample() const { return run_.settings.start + samples_ * run_.settings.sample; }
    const Row& read_row(double t);
    void write(const Row& row);
    void write_samples(double until);
    void trace_leg(double until);
    void trace(double t);
    bool can_afford_trace(double t);
    const Row& read_planned(double t);
    double trace_start() const { return std::max(plan_.from, run_.settings.start); }

    Run& run_;
    Field& field_;
    ActiveSet& active_;
    Integrator& integrator_;
    Row row_;
    Row before_;
    Row after_;  // held back, since more may happen at the same time
    bool holds_after_ = false;
    Vector state_;
    Vector definitions_;
    double samples_ = 0;
    TracePlan plan_;
    bool traces_whole_rows_ = true;
    bool has_traced_ = false;
    bool skipped_last_trace_ = false;
    double traced_until_ = 0;
    double trace_credit_ = infinity;  // in rows
    double credited_until_ = 0;
    int rationed_rows_ = 0;
    double written_until_ = -infinity;
};

}  // namespace saltus::detail
