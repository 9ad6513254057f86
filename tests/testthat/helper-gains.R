# A confounded study whose `effect` is this function of the covariates.
varied_study <- function(n = 800, seed = 1, effect = function(data) 1 + data$x1) {
  withr::local_seed(seed)
  data <- three_covariates(n)
  data$d <- rbinom(n, 1, plogis(0.5 * data$x2))
  data$effect <- effect(data)
  data$y <- data$d * data$effect + data$x2 + data$x3 + rnorm(n)
  data
}

varied_fit <- function(data = varied_study(), ..., formula = y ~ d | x1 + x2 + x3, learner = learn_glm()) {
  suppressMessages(effect_aipw(formula, data, ..., learner = learner, repeats = 1, seed = 1))
}

quick_groups <- function(fit, ..., seed = 1) {
  suppressMessages(heterogeneity(fit, ..., learner = learn_glm(), seed = seed))
}

# Each row's doubly robust score for the effect of a fit of the ATE.
twin_scores <- function(fit) c(influence(fit)) + coef(fit)[[1]]

# The largest total of the `scores` that a tree can reach, by trying every question on these `columns`.
twin_best_total <- function(columns, scores, depth) {
  best <- max(colSums(scores))
  for (x in if (depth > 0) columns) {
    questions <- if (is.factor(x) && !is.ordered(x)) {
      lapply(seq_len(2^(nlevels(x) - 1)), function(set) bitwAnd(set, 2^(as.integer(x) - 1)) > 0)
    } else {
      known <- lapply(c(-Inf, unique(as.double(x))), function(cut) (as.double(x) <= cut) %in% TRUE)
      c(known, if (anyNA(x)) lapply(known, `|`, is.na(x)))
    }
    for (is_yes in Filter(function(answers) any(answers) && !all(answers), questions)) {
      sides <- lapply(list(is_yes, !is_yes), function(rows) {
        twin_best_total(columns[rows, , drop = FALSE], scores[rows, , drop = FALSE], depth - 1)
      })
      best <- max(best, sides[[1]] + sides[[2]])
    }
  }
  best
}
