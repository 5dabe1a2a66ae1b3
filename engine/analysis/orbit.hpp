#pragma once

// Periodic orbits: what to ask for, what comes back, and the study that leads from one to the other.

#include <complex>

#include "engine/scenario/compile.hpp"
#include "hybrid/simulation/time_slicer.hpp"

namespace saltus::detail {

struct OrbitRequest {
    /// A parameter or a constant input, and the interval over which to follow the orbit.
    struct Follow {
        std::string name;
        double from = 0;
        double to = 0;

        /// From "NAME=FROM:TO". Throws Error.
        static Follow parse(std::string_view text);
    };

    std::string at_event{};  ///< Give either this...
    std::string period{};    ///< ...or this, which is an expression of parameters.
    std::optional<double> after{};
    int returns = 1;
    std::vector<std::string> ignore{};
    std::optional<Follow> follow{};
};

using Multipliers = std::vector<std::complex<double>>;

struct Orbit {
    double value = 0;  ///< Of the parameter that is followed.
    double period = 0;
    Vector values{};            ///< For OrbitResult::names: just before the event, or at a multiple of the period.
    Multipliers multipliers{};  ///< The largest first.
    bool is_stable = false;

    double largest_modulus() const { return multipliers.empty() ? 0 : std::abs(multipliers.front()); }
};

struct Bifurcation {
    /// At a `branching` a multiplier is +1 and the branch has no fold, as where a symmetry breaks.
    enum class Kind { period_doubling, fold, torus, grazing, branching };

    Kind kind;
    Orbit orbit;
    std::string detail{};  ///< What changes at a grazing.
};

std::string_view to_string(Bifurcation::Kind kind);

struct OrbitResult {
    enum class Status { interrupted, converged, failed };

    Status status = Status::interrupted;
    std::string message{};  ///< Why it failed, or why the branch ends inside its interval.
    std::vector<std::string> warnings{};
    std::vector<std::string> names{};     ///< The states that return, then the unknowns and the definitions.
    int states = 0;                       ///< How many of those are states.
    std::vector<std::string> left_out{};  ///< The other states.
    std::string parameter{};              ///< Empty unless one is followed.
    std::vector<Orbit> orbits{};          ///< The one that was found, if any, and then the rest of its branch.
    std::vector<Bifurcation> points{};    ///< In the order met. Each is among `orbits` too.
};

class OrbitScenario;

class OrbitStudy {
public:
    /// Throws Error for a wrong scenario or request. It runs nothing yet.
    OrbitStudy(std::shared_ptr<const Document> document, const Overrides& overrides, const OrbitRequest& request);

    /// A search that fails is a status, and no exception. If the heartbeat throws, the result has all that was found.
    void run(const Heartbeat& heartbeat);

    const OrbitResult& result() const { return result_; }
    const Compiled& compiled() const;

private:
    std::shared_ptr<const OrbitScenario> scenario_;
    OrbitResult result_;
};

}  // namespace saltus::detail
