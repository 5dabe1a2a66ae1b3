#pragma once

#include "engine/analysis/varied_scenario.hpp"
#include "engine/output/summary.hpp"

namespace saltus::detail {

/// A scenario that is to be run once, with its derivatives by some names. With none, it is a plain run.
class SensitiveRun {
public:
    /// `written` is as for VariedScenario. Throws Error.
    SensitiveRun(std::shared_ptr<const Document> document, const Overrides& overrides,
                 const std::vector<std::string>& written);

    const Compiled& compiled() const { return varied_ ? varied_->compiled : plain_; }
    const std::vector<std::string>& names() const { return names_; }
    Simulator& simulator() { return *simulator_; }

    /// Each event comes with the derivatives of its time, once its instant is over. A plain run has none.
    void on_shifts(std::function<void(const Event&, std::span<const double>)> observer);

    /// As they stand. Empty for a plain run.
    std::optional<Sensitivities> sensitivities();

private:
    std::optional<VariedScenario> varied_;
    Compiled plain_;
    std::vector<std::string> names_;
    std::unique_ptr<Simulator> simulator_;
    Variation* variation_ = nullptr;
};

}  // namespace saltus::detail
