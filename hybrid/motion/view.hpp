#pragma once

#include "hybrid/automaton/structure.hpp"

namespace saltus::detail {

/// The part of a model that its functions are evaluated on. Outside it, an array holds nothing of use.
struct View {
    View(const Structure& model, bool whole)
        : is_whole(whole), states(model.size()), surfaces(count(model.surfaces)), slots(count(model.initial.held)) {
        for (int i = 0; whole && i < model.size(); ++i) states.add(i);
        for (int j = 0; whole && j < count(model.surfaces); ++j) surfaces.add(j);
    }

    bool is_whole;
    IndexSet states;
    IndexSet surfaces;
    IndexSet slots;  ///< Not listed if it is whole.

    void copy_y(const double* from, Vector& to) const { copy(states, from, to); }
    void copy_held(const double* from, Vector& to) const { copy(slots, from, to); }
    void clear_y(double* y) const {
        for (const int i : states) y[i] = 0;
    }
    /// y += factor * x
    void add_scaled(Vector& y, double factor, const double* x) const {
        for (const int i : states) y[i] += factor * x[i];
    }
    bool is_finite(const double* y) const {
        double poison = 0;
        for (const int i : states) poison += 0 * y[i];
        return poison == 0;
    }

private:
    void copy(const IndexSet& entries, const double* from, Vector& to) const {
        if (is_whole) std::copy_n(from, to.size(), to.begin());
        else
            for (const int i : entries) to[i] = from[i];
    }
};

}  // namespace saltus::detail
