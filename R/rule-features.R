# The questions that a rule may ask. The search reads features, whose bins are in an order and are cut once. A number is
# one feature, or two if it has gaps. A factor is several, each with its levels in another order.

most_subset_levels <- 8
# Up to this many rows, a tree of depth two or less may cut at every value.
exact_rows <- 2e4

# For each feature, the `name` of its column, each row's `bins`, and for a factor the bin of each level in `of_level`.
rule_features <- function(columns, cuts) {
  do.call(c, unname(Map(function(x, name) {
    features <- if (is.factor(x)) {
      lapply(level_orders(x), function(of_level) list(bins = of_level[as.integer(x)], of_level = of_level))
    } else {
      values <- sort(x)
      bins <- 1L + findInterval(x, utils::head(sorted_quantiles(values, cuts + 1), -1), left.open = TRUE)
      gaps <- if (anyNA(x)) c(0L, max(bins, na.rm = TRUE) + 1L) else 0L
      lapply(gaps, function(gap) list(bins = replace(bins, is.na(bins), gap) + anyNA(x)))
    }
    lapply(features, c, list(name = name))
  }, columns, names(columns))))
}

# Orders of the levels, among whose first parts are all the sets that a question may name.
level_orders <- function(x) {
  count <- nlevels(x)
  if (is.ordered(x) || count <= 2) {
    return(list(seq_len(count)))
  }
  if (count > most_subset_levels) {
    # The levels' own order is tried too, with the last at either end, since that may stand for missing values.
    singles <- lapply(seq(1, count, 2), function(k) replace(rep(2L, count), c(k %% count + 1, k), c(3L, 1L)))
    return(c(singles, list(seq_len(count), c(2:count, 1L))))
  }
  # Chains of nested sets that hold each set of the other levels once (de Bruijn's construction). The last level is
  # never in the first part.
  chains <- list(list(integer()))
  for (level in seq_len(count - 1)) {
    chains <- Filter(length, do.call(c, lapply(chains, function(chain) {
      list(c(chain, list(c(chain[[length(chain)]], level))), lapply(chain[-length(chain)], c, level))
    })))
  }
  lapply(chains, function(chain) {
    cluster_numbers(rowSums(vapply(chain, function(set) !seq_len(count) %in% set, logical(count))))
  })
}

# About the seconds that one thread takes for one tree.
search_seconds <- function(features, arms, depth) {
  rows <- length(features[[1]]$bins)
  sizes <- vapply(features, function(feature) max(feature$bins), 0)
  # A row costs a path in the tree of sums, or only an addition if many share its bin.
  sweeps <- sum(outer(sizes, sizes, function(root, child) {
    2 * rows + pmin(3 * rows * log2(child + 1), 4 * root * child)
  }))
  1e-9 * switch(depth, 5 * rows * length(sizes), 2 * sweeps, 4 * sum(sizes - 1) * sweeps) *
    if (depth > 1) choose(arms, 2) else 1
}

# The arm that a `tree` of cpp_best_trees() gives to each row of the `features`.
tree_arms <- function(tree, features) {
  node <- rep(1L, length(features[[1]]$bins))
  for (k in which(tree[, "feature"] > 0)) {
    rows <- which(node == k)
    node[rows] <- ifelse(
      features[[tree[k, "feature"]]]$bins[rows] <= tree[k, "last_left"], tree[k, "left"], tree[k, "right"]
    )
  }
  tree[node, "arm"]
}

# That tree in the data's own terms, from node `k` and for these `rows` of the `columns`. A leaf has its `arm` and its
# `share` of the `member`s. A question has the `name` of its column, the branches for `yes` and `no`, and either the
# `levels` that say yes, or the `cut` up to which numbers do and whether `gaps` do.
read_tree <- function(tree, features, columns, member, k = 1L, rows = seq_along(member)) {
  if (tree[k, "feature"] == 0) {
    return(list(arm = tree[[k, "arm"]], share = sum(member[rows])))
  }
  feature <- features[[tree[k, "feature"]]]
  is_left <- feature$bins[rows] <= tree[k, "last_left"]
  x <- columns[[feature$name]][rows]
  question <- if (is.factor(x)) {
    list(levels = levels(x)[feature$of_level <= tree[k, "last_left"]])
  } else {
    list(
      cut = round_cut(max(x[is_left], -Inf, na.rm = TRUE), min(x[!is_left], Inf, na.rm = TRUE)),
      gaps = if (anyNA(columns[[feature$name]])) {
        feature$bins[which.max(is.na(columns[[feature$name]]))] <= tree[k, "last_left"]
      } else {
        NA
      }
    )
  }
  c(list(name = feature$name), question, list(
    yes = read_tree(tree, features, columns, member, tree[k, "left"], rows[is_left]),
    no = read_tree(tree, features, columns, member, tree[k, "right"], rows[!is_left])
  ))
}

# The number with the fewest digits from `low` up to just below `high`.
round_cut <- function(low, high) {
  if (is.infinite(low) || is.infinite(high)) {
    return(if (is.infinite(low)) low else high)
  }
  digits <- -floor(log10(high - low)) + -1:2
  cuts <- round(ceiling(low * 10^digits - 1e-9) / 10^digits, digits)
  c(cuts[cuts >= low & cuts < high], low)[1]
}

# The arm of each row of the `columns`, or NA where it has no answer.
rule_arms <- function(node, columns, rows = seq_len(nrow(columns))) {
  if (is.null(node[["name"]])) {
    return(rep(node$arm, length(rows)))
  }
  x <- columns[[node$name]][rows]
  says_yes <- if (is.factor(x)) ifelse(is.na(x), NA, x %in% node$levels) else ifelse(is.na(x), node$gaps, x <= node$cut)
  arms <- rep(NA_integer_, length(rows))
  arms[which(says_yes)] <- rule_arms(node$yes, columns, rows[which(says_yes)])
  arms[which(!says_yes)] <- rule_arms(node$no, columns, rows[which(!says_yes)])
  arms
}
