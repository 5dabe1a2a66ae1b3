#pragma once

#include "engine/analysis/fit_request.hpp"
#include "engine/analysis/least_squares.hpp"
#include "engine/analysis/varied_scenario.hpp"
#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

/// Runs of a scenario, read at the times of some data and compared with them.
class SampledRun {
public:
    /// A cell of the data that has a value.
    struct Sample {
        double t;  ///< The run's time, which always rises.
        int row;
        int column;
        double value;
    };

    /// Both must outlast it. Throws Error for data that do not suit the scenario.
    SampledRun(const VariedScenario& scenario, const FitData& data);

    /// In order of time. Residuals are in this order.
    const std::vector<Sample>& samples() const { return samples_; }
    /// For each column, its variable.
    const std::vector<int>& variables() const { return variables_; }

    /// The model less the data, over the first so many samples. A sample at the time of an event sees its outcome.
    /// Those after a transition has stopped the run see its final values, which keeps the sum continuous.
    /// A run that takes far more steps than the first one fails.
    Residuals residuals(const Vector& at, int sample_count, const std::function<void()>& beat);

    /// Makes a plain run up to the last sample. Returns the user's time at which a transition stops it, if one does.
    std::optional<double> trace(const Vector& at, std::function<void(const Row&)> observer,
                                const std::function<void()>& beat) const;

private:
    VariedScenario::Start start_for(const Vector& at, double until) const;
    void drop_idle_slopes(Residuals& found) const;

    const VariedScenario& scenario_;
    const FitData& data_;
    std::vector<int> variables_;
    std::vector<Sample> samples_;
    std::uint64_t most_steps_ = UINT64_MAX;
};

}  // namespace saltus::detail
