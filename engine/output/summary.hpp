#pragma once

#include <deque>

#include "engine/scenario/compile.hpp"
#include "hybrid/simulation/simulator.hpp"

namespace saltus::detail {

using NamedValues = std::vector<std::pair<std::string, double>>;

/// What a second, far more accurate run says of the first. Errors are absolute differences between the two.
struct Verified {
    /// Of `t`, of each final value and of each measure. NaN where a run has no value to compare.
    NamedValues errors;
    NamedValues violation_errors;    ///< In the times of the broken requirements.
    Vector event_errors;             ///< In the times of the events, for as long as their names agree.
    std::vector<std::string> modes;  ///< Those that the second run ends in.
    double until = 0;                ///< Where the events part ways, or else the end.
    bool have_parted = false;
    double rtol = 0;  ///< These two are the second run's.
    double atol = 0;
    std::vector<std::string> warnings;
    std::string failure;  ///< Why the second run could not go as far as the first. Empty if it did.
};

/// The derivatives of a run's results.
struct Sensitivities {
    std::vector<std::string> names;                  ///< Those that they are taken by.
    std::vector<std::pair<std::string, Vector>> of;  ///< Of `t`, the final values and the measures. NaN for none.
    std::vector<std::string> warnings;
};

/// What is known of a run beyond its results.
struct Findings {
    std::optional<Verified> verified{};
    std::optional<Sensitivities> sensitivities{};
};

/// The first and the last events of a run, in constant memory.
class EventDigest {
public:
    void add(const Event& event);
    std::string text(int digits, const Verified* verified = nullptr) const;

private:
    static constexpr std::size_t head = 8;
    static constexpr std::size_t tail = 3;

    std::array<Event, head + tail> entries_{};  // their names last as long as the run
    std::uint64_t seen_ = 0;
};

/// NaN for one that has no value.
NamedValues measures(Simulator& simulator);
/// The variables that are results, and not inputs.
NamedValues results_in(const Structure& model, const Row& row);
/// The requirements that have been broken, each with the time.
NamedValues violations(Simulator& simulator);

/// Of a run that is verified, it has only the digits that agree.
std::string summary_text(Simulator& simulator, const Compiled& compiled, const EventDigest& events, double seconds,
                         const Findings& findings = {});
std::string summary_json(Simulator& simulator, double seconds, const Findings& findings = {});

}  // namespace saltus::detail
