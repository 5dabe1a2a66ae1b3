#pragma once

#include "engine/analysis/varied_scenario.hpp"
#include "engine/output/json.hpp"
#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

struct LyapunovRequest {
    std::optional<double> after{};
    int count = 0;  ///< Of the largest. 0 is all.
    std::vector<std::string> ignore{};
};

struct LyapunovResult {
    std::vector<std::string> states;
    Vector exponents;  ///< Largest first. They may be minus infinity.
    Vector errors;
    double from = 0;  ///< The times that they were measured between.
    double to = 0;
    std::string failure;  ///< Why that is not as far as was asked. Empty if it is.
    std::vector<std::string> warnings;

    Json json() const;
    std::string text() const;
};

/// Fills `result` as it goes, so that it has what is known if the heartbeat throws. Throws Error for a wrong request.
void find_lyapunov_exponents(const VariedScenario& scenario, const LyapunovRequest& request, const Heartbeat& heartbeat,
                             LyapunovResult& result);

}  // namespace saltus::detail
