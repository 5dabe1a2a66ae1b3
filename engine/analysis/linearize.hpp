#pragma once

#include <complex>

#include "engine/output/summary.hpp"
#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

struct LinearizeRequest {
    /// Inputs, parameters, or states that only jump. Here and in `outputs`, an array stands for its entries.
    std::vector<std::string> inputs{};
    std::vector<std::string> outputs{};
    std::optional<double> at{};  ///< In place of `stop`.
    bool trim = false;
};

/// x' = A x + B u and y = C x + D u, for small departures from one point, in the user's units and time.
struct LinearModel {
    using Rows = std::vector<Vector>;

    std::string failure;  ///< Why there is no model. The point is then as far as it got, and the matrices are empty.
    std::vector<std::string> warnings;
    std::string title;
    bool is_trimmed = false;
    double t = 0;
    NamedValues values;  ///< Of all variables.
    std::vector<std::pair<std::string, std::string>> modes;

    std::vector<std::string> states;  ///< Those that flow. The ones that only jump are frozen, as modes are.
    std::vector<std::string> inputs;
    std::vector<std::string> outputs;
    Rows a;  ///< An entry that does not exist is NaN.
    Rows b;
    Rows c;
    Rows d;
    std::vector<std::complex<double>> eigenvalues;  ///< The largest real part first.
};

/// Throws Error for a wrong request.
LinearModel linearize(const std::shared_ptr<const Document>& document, const Overrides& overrides,
                      const LinearizeRequest& request, const Heartbeat& heartbeat);

std::string linear_model_text(const LinearModel& model);
std::string linear_model_json(const LinearModel& model);

}  // namespace saltus::detail
