#pragma once

#include "hybrid/motion/field.hpp"

namespace saltus::detail {

/// The field with each root law r = max(a, 0)^p, p < 1, lifted to a variable of its own. A point is y, and then each r.
///
/// As a function of its base a, the law has an infinite slope at its corner. As the curve a = r^(1/p) it has none: the
/// law is either *closed*, with r = 0 and a <= 0, or *open* and smooth in r. So Newton's method can work on the corner
/// itself, also where a is lost in rounding and r is not. A *two-way* law, as in sign(a) sqrt(|a|), is the one curve
/// a = r |r|^(1/p - 1) on both sides of its surface, and is never closed.
class LiftedFlow {
public:
    LiftedFlow(Run& run, Field& field);

    int size() const { return size_ + laws_; }
    int differential_size() { return field_.differential_size(); }

    /// Whether, at the run's state, a law or a flat unknown is too near its corner for a method that takes it as
    /// smooth. A law that rests closed counts only `with_resting`.
    bool is_near_corner(bool with_resting);

    /// The flow has changed.
    void restart() { std::ranges::fill(ways_, Ways::unknown); }
    void persist(Archive& archive);

    /// Chooses the laws to lift and the scales for a step from y, and makes the point.
    void begin(double t, const double* y, double* point);
    /// The tolerance of an entry of y that has this value. An unknown's includes what those of the states do to it.
    double tolerance(int i, double value) const { return std::max(scales_[i], run_.settings.tolerance.at(value)); }
    double scale(int i) const { return scales_[i]; }

    /// The residuals at a point, and their Jacobian, which is added to `matrix` with its corner at (first, first).
    void linearise(double t, const double* point, int first, SparseMatrix& matrix, double* residuals);

    /// Makes a move of Newton's method, and puts each law back on its curve. Returns whether it was short enough to be
    /// the last.
    bool move(double t, double* point, const double* step);

    /// Whether the flow as it is written has a value at y.
    bool is_in_domain(double t, const double* y);

private:
    class Given;
    enum class Ways { unknown, one, two };

    void measure(double t, const double* y);
    void measure_scales(double t, const double* y);
    bool can_lift(int law) const;
    bool is_near(int law) const;
    bool drives(int law);
    bool is_two_way(int law, double t, const double* y);
    bool is_open(int law, double root) const { return root > 0 || ways_[law] == Ways::two; }
    void drop_blended(double t, const double* y);
    void add_law_columns(double t, const double* point, int first, SparseMatrix& matrix, const double* residuals);
    void add_law_rows(double t, const double* point, int first, SparseMatrix& matrix, double* residuals);
    bool return_to_curve(int law, double& root, double change) const;

    double base(int law) const { return bases_[law]; }
    double base_tolerance(int law) const { return bases_[laws_ + law]; }
    double base_rounding(int law) const { return other_bases_[laws_ + law]; }  // since `begin`
    double exponent(int law) const { return bases_[2 * laws_ + law]; }
    double& slot(int law) const { return run_.held[run_.model.root_laws[law].slot]; }

    Run& run_;
    Field& field_;
    FlatUnknowns flat_;
    int size_;
    int laws_;
    std::vector<int> lifted_;
    std::vector<Ways> ways_;
    std::vector<int> passes_;  // laws that no one flow reads share a pass of the differences
    Vector bases_;
    Vector other_bases_;
    Vector scales_;
    Vector closed_;  // a point with every root zero
    Vector flow_;
    Vector moved_;
    Vector mirrored_;
    SparseMatrix slopes_;
};

}  // namespace saltus::detail
