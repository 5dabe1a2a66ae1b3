#include "hybrid/support/suggestion.hpp"

#include "hybrid/support/basics.hpp"
#include "hybrid/support/message.hpp"

namespace saltus::detail {

namespace {

char folded(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

/// Insertions, deletions, changes and swaps of neighbours, whatever the letter case.
int edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::vector<int>> cost(a.size() + 1, std::vector<int>(b.size() + 1));
    for (int i = 0; i <= count(a); ++i) {
        for (int j = 0; j <= count(b); ++j) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                                   cost[i - 1][j - 1] + (folded(a[i - 1]) == folded(b[j - 1]) ? 0 : 1)});
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost.back().back();
}

}  // namespace

std::string did_you_mean(std::string_view word, const std::vector<std::string_view>& candidates) {
    if (word.size() > 64) return {};
    std::string_view best;
    int least = (count(word) + 2) / 3 + 1;
    for (const std::string_view candidate : candidates) {
        if (std::abs(count(candidate) - count(word)) >= least) continue;
        const int distance = edit_distance(word, candidate);
        if (distance < least && distance < std::max(count(word), count(candidate))) {
            least = distance;
            best = candidate;
        }
    }
    return best.empty() ? "" : concat("; did you mean '", best, "'?");
}

std::string suggest_or_list(std::string_view word, const std::vector<std::string_view>& candidates) {
    std::string hint = did_you_mean(word, candidates);
    if (!hint.empty() || candidates.empty() || candidates.size() > 24) return hint;
    return "; the choices are " + joined(candidates);
}

}  // namespace saltus::detail
