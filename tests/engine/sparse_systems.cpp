#include "tests/engine/sparse_systems.hpp"

#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

class SparseWriter {
public:
    SparseWriter(Dice& dice, bool can_hold)
        : dice_(dice), units_(24 + dice.below(40)), coupling_(dice.decades(-3, -0.3)) {
        for (unit_ = 0; unit_ < units_; ++unit_) add_unit(dice.below(can_hold ? 18 : 10));
    }

    std::string text() const {
        return concat("inputs = { u = 0 }\ndefine = { total = 'x0 + v1 * v2' }\n[states]\n", states_, "[flow]\n",
                      flows_, rest_, "[run]\nstop = 4\nrtol = 1e-10\natol = 1e-12\n");
    }

private:
    /// `#` stands for the unit's number, `@` for another unit's, and `?` for a number from 1 to 2.
    std::string filled(std::string_view pattern) {
        const int other = (unit_ + 1 + dice_.below(units_ - 1)) % units_;
        std::string text;
        for (const char c : pattern)
            text += c == '#'
                        ? concat(unit_)
                        : (c == '@' ? concat(other) : (c == '?' ? concat(dice_.between(1, 2)) : std::string(1, c)));
        return text;
    }

    std::string pull() {
        const std::string law = dice_.pick({"x@ - x#", "x@ - x#", "sin(x@)", "tanh(x@ - x#)", "x@ / (1 + x#^2)", "u"});
        return concat(" + ", coupling_, " * (", filled(law), " + x", (unit_ + 1) % units_, ")");
    }

    void add(std::string_view x, std::string_view x_flow, std::string_view v_flow, std::string_view rest = "") {
        states_ += filled(concat("x# = ", x, "\nv# = 0\n"));
        flows_ += concat(filled(concat("x# = '", x_flow, "'\nv# = '", v_flow)), pull(), "'\n");
        rest_ += filled(rest);
    }

    void add_partner(std::string_view y, std::string_view y_flow, std::string_view w_flow) {
        states_ += filled(concat("y# = ", y, "\nw# = 0\n"));
        flows_ += filled(concat("y# = '", y_flow, "'\nw# = '", w_flow, "'\n"));
    }

    static std::string transition(std::string_view body) {
        return concat("[[transitions]]\nname = 'event#'\n", body, '\n');
    }

    void add_unit(int kind) {
        switch (kind) {
            case 0: return add("?", "v#", "-9.81", transition("when = 'x# <= 0'\nreset = { v# = '-0.9 * v#' }"));
            case 1: return add("?", "v#", "-? - x#", transition("falls = 'x#'\nreset = { v# = '-v#' }"));
            case 2:
                return add("0", "1 + ? - x# + v#", "-2 * v#",
                           transition("when = 'x# >= 1'\nreset = { x# = 0, v@ = 'v@ + 0.05' }"));
            case 3:
                return add("0", "if(in(room#.on), 3, -3) - ? * x# + v#", "-v#",
                           "[automata.room#]\nmodes = { on = {}, off = {} }\ntransitions = ["
                           "{ name = 'off#', from = 'on', to = 'off', when = 'x# >= 1' },"
                           "{ name = 'on#', from = 'off', to = 'on', after = '? / 3' }]\n");
            case 4: return add("?", "v#", "-? * x# - 3 * max(x# - 0.5, 0) - 0.1 * v# * abs(v#)");
            case 5:
                return add("?", "v#", "-4 * x#",
                           transition("rises = 'x#^2 + x@^2 / 100 - 0.8'\nreset = { v# = '0.95 * v#' }"));
            case 6: return add("?", "v#", "-x#", transition("every = '? / 4'\nreset = { v# = '-x# + 0.1 * x@' }"));
            // These two reach their guards at the same instants as their twins.
            case 7: return add("0", "1", "-v#", transition("when = 'x# >= 0.7'\nreset = { x# = 0 }"));
            case 8:
                return add("0", "1", "-v#",
                           transition("rises = 'x# - 0.35'\nreset = { x# = -0.35, v@ = 'v@ + 0.01' }"));
            case 9: return add("?", "v#", "-2 * sign(x#) - x#");
            case 10: return add("?", "v#", "-9.81", transition("when = 'x# <= 0'\nreset = { v# = '-0.5 * v#' }"));
            case 11: return add("?", "v#", "t / 2 - 2 * x# - ? * sign(v#)");
            // It comes to rest on a floor that moves, and is lifted off again.
            case 12:
                return add("0.3", "v#", "-9.81 + ? * t^2",
                           transition("when = 'x# <= 0.01 * sin(t)'\n"
                                      "reset = { v# = '-0.2 * v# + 0.012 * cos(t)' }"));
            // It slides between two modes, along a curve.
            case 13:
                return add("?", "if(in(valve#.on), 2, -2) + v#", "t / 2",
                           "[automata.valve#]\nmodes = { on = {}, off = {} }\ntransitions = ["
                           "{ name = 'off#', from = 'on', to = 'off', when = 'x# > 0.1 * v#^2' },"
                           "{ name = 'on#', from = 'off', to = 'on', when = 'x# < 0.1 * v#^2' }]\n");
            // A plate on a block, with friction above and below: a group of two weights.
            case 14:
                add_partner("0", "w#", "0.6 * sign(v# - w#) - 0.2 * y#");
                return add("0", "v#", "? * t - x# - 1.5 * sign(v#) - 0.6 * sign(v# - w#)");
            // A ball on a ball: a group of two contacts.
            case 15:
                add_partner("3", "w#", "-9.81 + ? * exp(t - 2)");
                return add("0.5", "v#", "-9.81",
                           transition("when = 'x# <= 0'\nreset = { v# = '-0.3 * v#' }") +
                               "[[transitions]]\nname = 'top#'\nwhen = 'y# - x# <= 1'\n"
                               "reset = { v# = '(v# + w#) / 2', w# = '(v# + w#) / 2' }\n");
            // A short pulse breaks it loose. No series sees that coming.
            case 16: return add("0", "v#", "6 * exp(-(t - ?)^2 * 400) - 3 * sign(v#)");
            default: return add("0.4", "-2 * sign(x# - v#) + ? * sin(t)^2", "sin(x#)");
        }
    }

    Dice& dice_;
    int units_;
    double coupling_;
    int unit_ = 0;
    std::string states_;
    std::string flows_;
    std::string rest_;
};

}  // namespace

std::string random_sparse_system(Dice& dice, bool can_hold) { return SparseWriter(dice, can_hold).text(); }

}  // namespace saltus::detail
