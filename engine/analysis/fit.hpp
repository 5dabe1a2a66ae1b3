#pragma once

#include "engine/analysis/sampled_run.hpp"
#include "engine/plot/chart.hpp"

namespace saltus::detail {

struct FitResult {
    std::string failure;  ///< Why it has not converged. The values are then the best so far, and have no errors.
    std::vector<std::string> warnings;
    std::vector<std::string> names;
    Vector values;
    Vector errors;              ///< Standard errors. NaN where the data do not determine one.
    double rms = not_a_number;  ///< NaN if not even the first run could be compared with the data.
    int samples = 0;
    int runs = 0;
    std::vector<Vector> fitted;  ///< The model's values, in the shape of FitData::columns.
};

/// A fit by least squares, from the scenario's values.
class Fit {
public:
    /// Gives the data, once the scenario is known that says what their columns mean.
    using DataSource = std::function<FitData(const Compiled&)>;

    /// Throws Error for a wrong request.
    Fit(std::shared_ptr<const Document> document, const Overrides& overrides, std::vector<FreeName> free,
        const DataSource& source);
    Fit(const Fit&) = delete;
    Fit& operator=(const Fit&) = delete;

    /// If the heartbeat throws, `result` has the best values until then.
    void solve(const Heartbeat& heartbeat);
    FitResult result() const;
    /// The data, the model at the values of `result`, and the residuals. It takes one more run.
    Figure picture() const;

    const Compiled& compiled() const { return scenario_.compiled; }
    const FitData& data() const { return data_; }

private:
    void set_bounds();
    void warn_of_data();
    Residuals evaluate(const Vector& at, int samples);
    Residuals first_point(int samples);
    LeastSquaresEnd descend(Residuals from);
    void try_growing_windows();
    bool is_loose(const Residuals& point) const;
    bool has_pattern(const Residuals& point) const;
    std::string explain_failure() const;
    void judge(FitResult& result) const;

    std::vector<FreeName> free_;
    VariedScenario scenario_;
    FitData data_;
    SampledRun run_;
    Vector low_;
    Vector high_;
    Vector start_;
    std::vector<std::string> warnings_;

    std::function<void()> beat_;
    double share_done_ = 0;
    int runs_ = 0;
    Residuals best_;  // over all samples
    std::optional<LeastSquaresEnd> end_;
    std::optional<double> stopped_at_;
    bool is_over_ = false;
};

std::string fit_text(const Fit& fit, const FitResult& result);
std::string fit_json(const Fit& fit, const FitResult& result);

}  // namespace saltus::detail
