point <- function(data, ...) effect_match(y ~ d | ., data, ..., inference = "none")

test_that("Stata's results are met to the last printed digit", {
  fit <- effect_match(re78 ~ trt | ., study_data("nsw"), "ATT", inference = "asymptotic")
  expect_near(coef(fit), 2639.865, 5e-4)
  expect_near(sqrt(vcov(fit)), 714.7758, 5e-5)
  expect_valid_fit(fit)
  skip_if_not_installed("haven")
  births <- haven::read_dta(reference_file("cattaneo2.dta"))
  fit <- effect_match(bweight ~ mbsmoke | mmarried + mage + fage + medu + prenatal1, births,
    inference = "asymptotic"
  )
  expect_near(coef(fit), -229.4492, 5e-5)
  expect_near(sqrt(vcov(fit)), 25.88746, 5e-6)
})

test_that("estimates and variances match the twin, with and without ties", {
  cases <- expand.grid(
    estimand = c("ATE", "ATT"), matches = c(1, 3), link = c("logit", "probit"),
    tied = c(FALSE, TRUE), stringsAsFactors = FALSE
  )
  for (k in seq_len(nrow(cases))) {
    case <- cases[k, ]
    data <- matching_study(150, k, case$tied)
    fit <- suppressWarnings(
      effect_match(y ~ d | ., data, case$estimand, case$matches, link = case$link, inference = "asymptotic")
    )
    expect_near(coef(fit), twin_matching(data$y, data$d, propensity(fit), case$estimand, case$matches), 1e-12)
    expect_equal(c(vcov(fit)), twin_match_variance(data, case$estimand, case$matches, case$link), tolerance = 1e-6)
  }
})

test_that("the ATC is the ATT with the arms swapped", {
  data <- matching_study(300, tied = TRUE)
  atc <- effect_match(y ~ d | ., data, "ATC", inference = "asymptotic")
  att <- update(atc, estimand = "ATT", treated = 0)
  expect_equal(unname(c(coef(atc), vcov(atc))), unname(c(-coef(att), vcov(att))))
})

test_that("point estimates equal those of Matching", {
  skip_if_not_installed("Matching")
  nsw <- study_data("nsw")
  for (estimand in c("ATE", "ATT", "ATC")) {
    for (matches in c(1, 4)) {
      for (correct in c(FALSE, TRUE)) {
        fit <- effect_match(re78 ~ trt | ., nsw, estimand, matches, bias_correct = correct, inference = "none")
        peer <- Matching::Match(nsw$re78, nsw$trt, propensity(fit),
          estimand = estimand, M = matches, BiasAdjust = correct, distance.tolerance = 0
        )
        expect_equal(unname(coef(fit)), c(peer$est))
      }
    }
  }
})

test_that("optimal matching equals a brute-force assignment", {
  withr::local_seed(1)
  for (trial in 1:150) {
    matches <- sample(2, 1)
    treated <- sample(4 / matches, 1)
    controls <- matches * treated + sample(0:3, 1)
    scores <- round(runif(controls + treated), sample(c(1, 8), 1))
    pairs <- cpp_match_pairs(bare_scores(scores, controls, "ATT", new_scheme("optimal", matches)), Inf, runtime())
    total <- matches * sum(pairs$weight * abs(scores[pairs$unit] - scores[pairs$match]))
    expect_near(total, twin_assignment(rep(tail(scores, treated), matches), head(scores, controls)), 1e-12)
    expect_lte(max(rowsum(pairs$weight, pairs$match)), 1 / matches + 1e-12)
  }
})

test_that("greedy matching serves the highest scores first, in rounds", {
  data <- matching_study(300, intercept = -1.5)
  for (caliper in c(Inf, 0.05)) {
    fit <- suppressMessages(point(data, "ATT", 2, replace = FALSE, method = "greedy", caliper = caliper))
    p <- propensity(fit)
    free <- which(data$d == 0)
    expected <- NULL
    for (unit in rep(intersect(order(-p), which(data$d == 1)), 2)) {
      best <- free[which.min(abs(p[free] - p[unit]))]
      if (abs(p[best] - p[unit]) > caliper * sd(p)) next
      expected <- c(expected, paste(unit, best))
      free <- setdiff(free, best)
    }
    expect_setequal(paste(matches(fit)$unit, matches(fit)$match), expected)
  }
})

test_that("a caliper drops distant matches and counts the units left without", {
  data <- matching_study()
  expect_message(fit <- point(data, "ATE", 2, caliper = 0.02), "Dropped [0-9]+ of 150 units")
  p <- propensity(fit)
  expect_near(coef(fit), twin_matching(data$y, data$d, p, "ATE", 2, 0.02 * sd(p)), 1e-12)
  expect_identical(length(unique(matches(fit)$unit)), 150L - fit$unmatched)
  optimal <- suppressMessages(point(matching_study(intercept = -1), "ATT", replace = FALSE, caliper = 0.02))
  expect_lte(max(matches(optimal)$distance), 0.02 * sd(propensity(optimal)))
  expect_error(point(data, caliper = 1e-12), "No unit has a match")
})

test_that("the pairs and the weights both give the estimate", {
  data <- matching_study(300, tied = TRUE, intercept = -1)
  data$y[5] <- NA
  for (fit in suppressMessages(list(point(data), point(data, "ATT", replace = FALSE)))) {
    pairs <- matches(fit)
    gaps <- (2 * data$d[pairs$unit] - 1) * (data$y[pairs$unit] - data$y[pairs$match])
    expect_equal(weighted.mean(gaps, pairs$weight), coef(fit)[[1]])
    means <- vapply(0:1, function(arm) weighted.mean(data$y[-5], weights(fit) * (data$d[-5] == arm)), 0)
    expect_equal(diff(means), coef(fit)[[1]])
    expect_lt(max(abs(balance(fit)$after)), max(abs(balance(fit)$before)))
  }
})

test_that("row order and threads change nothing, in the bootstrap too", {
  data <- matching_study(300, tied = TRUE, intercept = -1)
  for (replace in c(TRUE, FALSE)) {
    fit <- effect_match(y ~ d | ., data, "ATT", replace = replace, draws = 99, seed = 1, threads = 1)
    other <- update(fit, data = data[300:1, ], threads = 2)
    expect_identical(other$bootstrap, fit$bootstrap)
    expect_identical(rev(weights(other)), weights(fit))
  }
  expect_valid_fit(fit)
})

test_that("heavy ties are matched in full, and their pairs refused", {
  data <- transform(matching_study(40000), x1 = x1 > 0, x2 = x2 > 0)
  fit <- effect_match(y ~ d | ., data, "ATT", inference = "asymptotic")
  cell <- interaction(data$x1, data$x2)
  control_means <- tapply(data$y[data$d == 0], cell[data$d == 0], mean)
  expect_equal(coef(fit)[[1]], mean((data$y - control_means[cell])[data$d == 1]))
  expect_error(matches(fit), "above the limit of 20,000,000")
})

test_that("a negative variance is explained", {
  negative <- Filter(function(seed) {
    data <- matching_study(14, seed)
    min(table(data$d)) > 3 && suppressWarnings(twin_match_variance(data, "ATE", 1, "logit")) < 0
  }, 1:40)
  expect_error(
    suppressWarnings(effect_match(y ~ d | ., matching_study(14, negative[1]), inference = "asymptotic")),
    "variance is negative"
  )
})

test_that("impossible requests are explained", {
  data <- matching_study(intercept = 1)
  expect_error(point(data, replace = FALSE), "cannot estimate the ATE")
  expect_error(point(data, "ATT", replace = FALSE), "Matching needs [0-9]+ controls")
  expect_error(point(data, matches = 100), "Matching needs 100")
  expect_error(point(data, method = "greedy"), "`method` does not apply")
  expect_error(point(data, bootstrap = potential_errors()), "`bootstrap` does not apply")
  expect_error(effect_match(y ~ d | ., data, caliper = 1, inference = "asymptotic"), "only with replacement")
  expect_error(matches(quick_fit()), "result of `effect_match\\(\\)`")
})

test_that("a row between two equally near ones is compared with both", {
  scores <- rep(1:3 / 4, 2)
  scored <- with_y(bare_scores(scores, 3, "ATE", new_scheme("nearest")), c(1, 2, 7, 0, 0, 0))
  expect_equal(cpp_match_surroundings(scored, runtime())$means[1:3], c(2, 4, 2))
})
