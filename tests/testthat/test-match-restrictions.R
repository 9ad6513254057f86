# A random small case with given scores, and the distances of the pairs that it allows.
random_case <- function(n, digits, on_score = NULL) {
  data <- data.frame(
    d = sample(c(0, 0, 1, 1, rbinom(n - 4, 1, 0.4))), p = round(runif(n, 0.2, 0.6), digits), y = rnorm(n),
    g = sample(sample(3, 1), n, TRUE), a = round(rnorm(n, 0, 3)), b = rexp(n)
  )
  widths <- c(a = sample(0:4, 1), b = runif(1, 0.3, 2))[sample(c(TRUE, FALSE), 2, TRUE, c(2, 1))]
  distances <- abs(outer(data$p, data$p, "-"))
  allowed <- outer(data$d, data$d, "!=") & outer(data$g, data$g, "==") & distances <= min(on_score, Inf) * sd(data$p)
  for (name in names(widths)) allowed <- allowed & abs(outer(data[[name]], data[[name]], "-")) <= widths[[name]]
  list(
    data = data, caliper = if (length(c(on_score, widths)) > 0) c(on_score, widths), allowed = allowed,
    distances = ifelse(allowed, distances, Inf)
  )
}

# The weights of the pairs, with a row for each unit and a column for each match.
pair_matrix <- function(case, ...) {
  fit <- suppressWarnings(suppressMessages(
    effect_match(~ d | a + b, case$data, ..., exact = ~g, caliper = case$caliper, propensity = ~p)
  ))
  pairs <- matched_pairs(fit)
  replace(0 * case$allowed, cbind(pairs$unit, pairs$match), pairs$weight)
}

test_that("with replacement, the pairs are those of a brute-force search", {
  skip_if_quick()
  withr::local_seed(1)
  for (trial in 1:80) {
    case <- random_case(sample(15:70, 1), sample(c(1, 12), 1), if (trial %% 3 == 0) 0.5)
    estimand <- sample(c("ATE", "ATT", "ATC"), 1)
    matches <- sample(2, 1)
    chosen <- twin_nearest(case$distances, case$allowed, matches) & case$allowed
    expected <- chosen * in_population(case$data$d == 1, estimand) / pmax(1, rowSums(chosen))
    if (any(expected > 0)) expect_equal(pair_matrix(case, estimand, matches), expected)
  }
})

test_that("greedy pairs are those of a brute-force search", {
  skip_if_quick()
  withr::local_seed(2)
  for (trial in 1:60) {
    case <- random_case(sample(15:70, 1), 12, if (trial %% 3 == 0) 0.5)
    matches <- sample(2, 1)
    expected <- 0 * case$allowed
    for (unit in rep(intersect(order(-case$data$p), which(case$data$d == 1)), matches)) {
      free <- which(case$allowed[unit, ] & colSums(expected) == 0)
      expected[unit, free[which.min(case$distances[unit, free])]] <- 1
    }
    if (!any(expected > 0)) next
    expect_equal(pair_matrix(case, "ATT", matches, FALSE, method = "greedy"), expected / pmax(1, rowSums(expected)))
  }
})

test_that("optimal pairs are as many and as close as in a brute-force search", {
  skip_if_quick()
  withr::local_seed(3)
  for (trial in 1:100) {
    case <- random_case(sample(6:11, 1), sample(c(1, 12), 1))
    if (!any(case$allowed)) next
    found <- pair_matrix(case, "ATT", replace = FALSE, method = "optimal")
    best <- twin_best_pairs(case$distances[case$data$d == 1, , drop = FALSE])
    expect_equal(c(sum(found), sum((found * case$distances)[found > 0])), best)
    expect_lte(max(colSums(found), rowSums(found)), 1 + 1e-12)
  }
})

test_that("a named caliper is in the covariate's units, and the unmatched are counted", {
  data <- cohort_study()
  expect_message(
    fit <- despite_imbalance(
      effect_match(y ~ d | x + log(age), data, "ATT", exact = ~region, caliper = c(age = 1), draws = 49, seed = 1)
    ),
    "Dropped [0-9]+ of [0-9]+ units left with no match within their stratum of `exact` and the `caliper`"
  )
  pairs <- matched_pairs(fit)
  expect_identical(max(abs(data$age[pairs$unit] - data$age[pairs$match])), 1)
  expect_identical(data$region[pairs$unit], data$region[pairs$match])
  expect_identical(fit$unmatched, sum(data$d) - length(unique(pairs$unit)))
  expect_equal(coef(fit)[[1]], weighted.mean(data$y[pairs$unit] - data$y[pairs$match], pairs$weight))
  expect_output(print(summary(fit)), "region; 3 of 3 strata have both arms")
  reversed <- despite_imbalance(suppressMessages(update(fit, data = data[300:1, ], threads = 1)))
  expect_identical(reversed$bootstrap, fit$bootstrap)
})

test_that("a caliper's name that is no covariate applies to the score", {
  fit <- function(caliper) effect_match(cohort_model, cohort_study(), "ATT", caliper = caliper, inference = "none")
  expect_message(named <- fit(c(width = 2)), "`width` is not a covariate")
  expect_identical(weights(named), weights(fit(2)))
  expect_error(fit(c(0.2, width = 2)), "one entry for the propensity score")
  expect_error(fit(c(age = 1, age = 2)), "more than once")
  expect_error(fit(c(region = 1)), "use `exact`")
  expect_error(fit(c(age = -1)), "not negative")
})

test_that("the bootstrap does not count what strata and calipers balance as error", {
  data <- cohort_study(1500)
  error <- function(data, formula, ...) {
    sqrt(vcov(despite_imbalance(suppressMessages(effect_match(formula, data, "ATT", ..., draws = 99, seed = 1)))))
  }
  shifted <- transform(data, y = y + 100 * (region == "b"))
  expect_equal(error(shifted, y ~ d | x, exact = ~region), error(data, y ~ d | x, exact = ~region), tolerance = 1e-6)
  steep <- transform(data, y = y + age)
  expect_lt(error(steep, y ~ d | x + age, caliper = c(age = 0)), error(steep, y ~ d | x + age) / 2)
})

test_that("strata of one row in an arm keep their noise", {
  withr::local_seed(1)
  sets <- data.frame(id = rep(1:200, each = 5), d = c(1, 0, 0, 0, 0), x = rnorm(1000))
  sets$y <- rnorm(200)[sets$id] + sets$d + rnorm(1000)
  for (estimand in c("ATE", "ATT", "ATC")) {
    fit <- effect_match(y ~ d | x, sets, estimand, exact = ~id, draws = 499, seed = 1)
    expect_near(sqrt(vcov(fit) / sum(weights(fit)^2)) * sum(fit$membership), 1, 0.2)
  }
})

test_that("a pair at exactly the caliper's width is allowed in any unit", {
  data <- transform(cohort_study(), decades = round(2 + age / 10, 1))
  design <- function(...) suppressMessages(effect_match(..., data, "ATT", propensity = ~chance))
  expect_equal(
    weights(design(~ d | decades, caliper = c(decades = 0.1))), weights(design(~ d | age, caliper = c(age = 1)))
  )
})

test_that("a stratum of one arm is unmatched, though it separates the score", {
  data <- cohort_study()
  data$region[which(data$d == 1)[1:5]] <- "rare"
  fit <- suppressMessages(effect_match(cohort_model, data, "ATT", exact = ~region, inference = "none"))
  expect_output(print(fit), "Unmatched: +5 of")
})

test_that("the bias correction takes its slopes within strata", {
  data <- transform(cohort_study(), y = d + 9 * (region == "a") - 5 * chance + age)
  fit <- function(...) {
    suppressMessages(effect_match(y ~ d | age, data, "ATT", 3, ...,
      exact = ~region, caliper = c(age = 3), propensity = ~chance, inference = "none"
    ))
  }
  expect_equal(coef(fit(bias_correct = TRUE))[[1]], 1)
  expect_gt(abs(coef(despite_imbalance(fit())) - 1), 0.05)
})

test_that("a caliper may name any column of the data", {
  data <- cohort_study(600)
  data$entry <- as.Date("2020-01-01") + withr::with_seed(1, sample(700, 600, TRUE))
  data$weight <- replace(70 + 10 * cos(1:600), 1:3, NA)
  fit <- function(caliper, ...) {
    despite_imbalance(effect_match(y ~ d | age, data, "ATT", inference = "none", caliper = caliper, ...))
  }
  pairs <- matched_pairs(suppressMessages(fit(c(entry = 30))))
  expect_lte(max(abs(as.numeric(data$entry[pairs$unit] - data$entry[pairs$match]))), 30)
  expect_message(by_weight <- fit(c(weight = 3)), "`weight`")
  expect_identical(nobs(by_weight), 597L)
  expect_error(fit(c(y = 1)), "`y`, which is the outcome")
  # The scores themselves keep the unit of their standard deviation.
  expect_identical(
    weights(suppressMessages(fit(c(chance = 0.01), propensity = ~chance))),
    weights(suppressMessages(fit(0.01, propensity = ~chance)))
  )
})

test_that("optimal matching within a caliper on the score has the most pairs, and then the least distance", {
  skip_if_quick()
  withr::local_seed(1)
  for (trial in 1:200) {
    controls <- sample(6, 1)
    scores <- round(runif(controls + sample(4, 1)), sample(c(1, 8), 1))
    caliper <- runif(1, 0.02, 0.4)
    matches <- sample(c(1, 1, 2), 1)
    scored <- bare_scores(scores, controls, "ATT", new_scheme("optimal", matches, caliper))
    pairs <- cpp_match_pairs(scored, Inf, runtime())
    distances <- abs(outer(scores[-seq_len(controls)], scores[seq_len(controls)], "-"))
    best <- twin_best_pairs(replace(distances, distances > caliper, Inf))
    found <- abs(scores[pairs$unit] - scores[pairs$match])
    expect_true(all(found <= caliper) && all(rowsum(pairs$weight, pairs$match) <= 1 + 1e-12))
    expect_near(c(sum(pairs$weight), if (matches == 1) sum(pairs$weight * found)), best[seq_len(3 - matches)], 1e-12)
  }
})

test_that("with several matches, it gives as many of each rank as a caliper on a covariate does", {
  for (n in c(300, 1200)) {
    data <- transform(cohort_study(n), copy = chance)
    pairs <- lapply(list(0.2, c(copy = 0.2 * sd(data$chance))), function(caliper) {
      matched_pairs(suppressMessages(suppressWarnings(effect_match(~ d | x, data, "ATT",
        matches = 3, replace = FALSE, method = "optimal", propensity = ~chance, caliper = caliper
      ))))
    })
    expect_identical(tabulate(table(pairs[[1]]$unit)), tabulate(table(pairs[[2]]$unit)))
    if (n == 300) expect_equal(sum(pairs[[1]]$distance), sum(pairs[[2]]$distance))
  }
})

test_that("a caliper whose name is neither a column nor the score's warns", {
  match <- function(caliper) {
    effect_match(y ~ d | x, common_study(), "ATT", inference = "none", caliper = caliper, check = FALSE)
  }
  expect_warning(fit <- match(c(X = 3)), "`X` is not a covariate", class = "semicausal_column")
  expect_named(fit$concerns, "semicausal_column")
  expect_message(match(c(pscore = 3)), "applies to the propensity score")
  expect_error(match(c(y = 3)), "^`caliper`")
})

test_that("a second caliper without a name is told to get one", {
  expect_error(effect_match(am ~ vs | wt, mtcars, caliper = c(0.1, 0.2)), "Name the others")
})
