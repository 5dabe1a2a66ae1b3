#pragma once

#include "hybrid/variation/acts.hpp"
#include "hybrid/variation/causes.hpp"

namespace saltus::detail {

/// Events that come together, and that a direction moves apart. To one side they then come in one order, and to the
/// other in the reverse. So the column is taken through their saltations in both, with the flows that would hold in
/// between. It has a derivative if both end in the instant's own state, and with the same column.
class Interleaving {
public:
    Interleaving(Run& run, Field& field, Tangents& tangents, Linearization& linearization, Minutes& minutes,
                 Causes& causes, Acts& acts);

    /// Takes the causes as they stand, and the rates before and after the instant, which must last.
    void begin(const Vector& rate_before, const Vector& rate_after);
    /// False if the order matters, or may. The column is then as it was.
    bool carry(int k);

private:
    bool carry_in_order(int k, double* column);
    double shift_now(int cause, int k, double* column);
    bool take_turn(int cause, int k, double* column);
    bool is_allowed(int transition);
    bool are_ticks_as_they_were(int cause);
    void find_rate(int cause);
    bool is_final() const;

    Run& run_;
    Field& field_;
    Tangents& tangents_;
    Linearization& linearization_;
    Minutes& minutes_;
    Causes& causes_;
    Acts& acts_;
    const Vector* rate_before_ = nullptr;
    const Vector* rate_after_ = nullptr;
    bool is_traced_ = false;
    bool evaluates_rates_ = false;
    std::vector<int> order_;
    Vector state_;
    Vector rate_;
    Vector rates_;  // of the surfaces
    Vector slopes_;
    Vector along_flow_;
    Vector forward_;
    Vector reversed_;
};

}  // namespace saltus::detail
