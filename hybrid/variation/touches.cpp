#include "hybrid/variation/touches.hpp"

namespace saltus::detail {

namespace {

Enclosure derivative_of(const Enclosure& piece) {
    Enclosure slope = Enclosure::constant(0);
    slope.degree = std::max(0, piece.degree - 1);
    for (int k = 1; k <= piece.degree; ++k) slope.c[k - 1] = k * piece.c[k];
    return slope;
}

}  // namespace

// What is near need only take in all that could be in doubt. Ten roots of the tolerance leave ample room.
Turns::Turns(const Run& run)
    : accuracy_(run.settings.tolerance.relative), share_(std::min(0.1, 10 * std::sqrt(accuracy_))) {}

void Turns::scan(Curve& curve, double from, double to, double blur, bool looks_ahead, std::vector<Turn>& found) {
    // Some ten thousand swings in one step. A value that takes more is noise, and is not looked at again.
    constexpr int most_pieces = 100'000;
    if (pieces_left_ < 0) return;
    pieces_left_ = most_pieces;
    blur_ = blur;
    divide({curve, to, looks_ahead, found}, curve.enclose(from, to), from, to, 0);
}

void Turns::divide(const Scan& scan, const Enclosure& piece, double from, double to, int depth) {
    // What is not smooth on a millionth of a step has a jump there.
    constexpr int most_halvings = 20;
    if (--pieces_left_ < 0 || std::isnan(piece.c[0]) || settle(scan, piece, from, to) || depth == most_halvings) return;
    const bool is_exact = piece.remainder <= accuracy_ * size_;
    const std::array cuts{from, 0.5 * (from + to), to};
    for (int k = 0; k < 2; ++k) {
        Enclosure half = is_exact ? piece : scan.curve.enclose(cuts[k], cuts[k + 1]);
        if (is_exact) half.recentre(k - 0.5, 0.5);
        divide(scan, half, cuts[k], cuts[k + 1], depth + 1);
    }
}

// Returns false if the piece must be halved.
bool Turns::settle(const Scan& scan, const Enclosure& piece, double from, double to) {
    const double first = std::abs(piece.at(-1));
    const double last = std::abs(piece.at(1));
    const double largest = std::max({first, std::abs(piece.c[0]), last});
    if (piece.remainder < 0.5 * largest) size_ = std::max(size_, largest);
    const bool is_clear = std::abs(piece.c[0]) - piece.radius() > near();
    if (!is_clear && !(piece.remainder <= near())) return false;
    // After a jump toward zero, it has not come from anywhere.
    high_ = first < 0.5 * last_ ? first : std::max(high_, first);
    if (!is_clear && piece.radius() > blur_ + piece.noise && piece.degree > 0) {
        const Enclosure slope = derivative_of(piece);
        const Enclosure bend = derivative_of(slope);
        // At the rate u and slowed by a, it turns round no sooner than after u² / 2 a.
        const double least = std::abs(slope.c[0]) - slope.radius();
        const bool is_bowed = std::abs(bend.c[0]) > 2 * bend.radius() && piece.remainder <= accuracy_ * size_ + blur_;
        if (least > 0 && least * least > 4 * near() * bend.magnitude()) high_ = last;
        else if (!is_bowed && piece.radius() > accuracy_ * size_) return false;
        else if (is_bowed || slope.at(-1) * slope.at(1) < 0) find_turn(scan, piece, from, to);
    }
    last_ = last;
    return true;
}

// The piece has one at most.
void Turns::find_turn(const Scan& scan, const Enclosure& piece, double from, double to) {
    // Of the piece. A turn just between two must not be left by each to the other.
    constexpr double overlap = 1e-3;
    constexpr int bisections = 40;
    const Enclosure slope = derivative_of(piece);
    const Enclosure bend = derivative_of(slope);
    std::array ends{-1 - overlap, 1 + overlap};
    const bool rises = slope.at(ends[1]) > 0;
    double place = 1 - slope.at(1) / bend.at(1);
    if (rises != (slope.at(ends[0]) > 0)) {
        for (int k = 0; k < bisections; ++k) {
            place = 0.5 * (ends[0] + ends[1]);
            ends[(slope.at(place) > 0) == rises ? 1 : 0] = place;
        }
    } else if (!scan.looks_ahead || to < scan.end || !(place > 1)) {
        return;
    }
    const double on_piece = std::min(place, 1.0);
    const double half = 0.5 * (to - from);
    if (std::abs(piece.at(on_piece) + 0.5 * slope.at(on_piece) * (place - on_piece)) <= near())
        scan.found.push_back({from + half * (1 + place), std::abs(bend.at(on_piece)) / (half * half), high_});
}

}  // namespace saltus::detail
