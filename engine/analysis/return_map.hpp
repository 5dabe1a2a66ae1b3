#pragma once

#include "engine/analysis/event_cycle.hpp"
#include "engine/analysis/orbit_section.hpp"

namespace saltus::detail {

/// A run from a point of a section, for a period or a few, with its derivatives. All is in the user's units.
struct Shot {
    Eigen::VectorXd point;
    Eigen::VectorXd residual{};  ///< Zero on an orbit. It has the states and timers once for each period.
    Eigen::MatrixXd jacobian{};  ///< Of the residual, by the point.
    Eigen::MatrixXd map{};       ///< Of the states and timers after one period, by the point.
    Eigen::VectorXd flow{};      ///< Their rates at the section.
    double period = 0;
    double clearance = 0;     ///< The time from the section to the nearest event.
    int returns = 0;          ///< In the first period.
    bool is_closed = true;    ///< It ends in the modes that it began in, and no event was due as it began.
    bool is_clocked = false;  ///< Timers alone set its period.
    EventCycle sequence{};
};

/// What a plain run round an orbit sees.
struct Tour {
    Vector values;  ///< Of OrbitScenario::shown, at the last return of the period.
    Eigen::VectorXd scale{};
    Stats work{};
    Eigen::VectorXd ranges{};  ///< Of the states that return.
    double extent = 0;         ///< These three are relative to the scale: the widest range of a state...
    double stray = 0;          ///< ...how far from its start the run is after further periods...
    Vector gaps{};             ///< ...and how far each return is from the last one.
    double slip = 0;           ///< Of the period: how far the ticks of clocks that act have moved in the next.

    /// After how many returns it has repeated, to a tolerance.
    int fewest_returns(double tolerance) const {
        for (int k = 1; k < count(gaps); ++k)
            if (count(gaps) % k == 0 && gaps[k - 1] <= tolerance) return k;
        return count(gaps);
    }
};

/// The map from a section round to itself. Its members throw OrbitFault.
class ReturnMap {
public:
    ReturnMap(const OrbitScenario& of, OrbitRunner& with);

    Shot shoot(const Section& section, const Eigen::VectorXd& point);
    Tour tour(const Section& section, const Shot& shot);

    /// A new section for the run through a point, after so many of its periods.
    Section move_on(const Section& section, const Eigen::VectorXd& point, int skipped = 1);
    /// The point at which a run meets the section that `move_on` has given for one period.
    Eigen::VectorXd carry(const Section& section, const Shot& shot, const Section& next);

    const OrbitScenario& scenario;
    OrbitRunner& runner;
    /// In a shot. It takes more than one to show that a period is the forcing's, or that a drift is steady.
    const int periods;

private:
    /// The states and timers after some periods, and their derivatives by the point.
    struct Arrival {
        Eigen::VectorXd point;
        Eigen::MatrixXd slopes;
    };

    OrbitScenario::Instance launch(const Section& section, const Eigen::VectorXd& point);
    std::vector<Tangent> tangents(const OrbitScenario::Instance& instance, const Section& section) const;
    Eigen::VectorXd rates(const Section& section, const Vector& rate) const;
    void read_log(const Section& section, double begin, Shot& shot);
    void compare_arrivals(const std::vector<Arrival>& arrivals, Shot& shot) const;
};

}  // namespace saltus::detail
