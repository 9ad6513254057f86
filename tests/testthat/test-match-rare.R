with_jobs <- function(n = 400, seed = 1) {
  data <- cohort_study(n, seed)
  data$job <- withr::with_seed(seed, factor(sample(30, n, TRUE, 1 / (1:30)^1.3)))
  data
}

test_that("rare categories that lack an arm are merged, and the fit is that of the merged factor", {
  data <- with_jobs()
  counts <- table(data$job, data$d)
  lacking <- rownames(counts)[counts[, 1] == 0 | counts[, 2] == 0]
  for (estimator in list(effect_match, effect_weight, effect_subclass)) despite_imbalance({
    expect_warning(
      fit <- estimator(y ~ d | age + x + job, data, draws = 49, seed = 1, check = FALSE),
      paste(sum(data$job %in% lacking), "of the estimand's 400 units are in rare categories of `job`"),
      class = "semicausal_separation"
    )
    expect_true(all(lacking %in% fit$merged$job))
    merged <- transform(data, job = replace(job, job %in% fit$merged$job, fit$merged$job[1]))
    by_hand <- estimator(y ~ d | age + x + job, merged, inference = "none")
    expect_equal(coef(fit), coef(by_hand))
    expect_output(print(summary(fit)), "categories of job")
  })
})

test_that("subgroups and the order of the rows work with merged categories", {
  data <- with_jobs(seed = 2)
  fit <- suppressWarnings(effect_weight(y ~ d | age + x + job, data, inference = "asymptotic"))
  merged <- transform(data, job = replace(job, job %in% fit$merged$job, fit$merged$job[1]))
  by_region <- function(fit, data) tidy(suppressWarnings(compare_arms(fit, by = ~region, data = data)))
  expect_equal(by_region(fit, data), by_region(suppressWarnings(update(fit, data = merged)), merged))
  expect_identical(coef(suppressWarnings(update(fit, data = data[400:1, ]))), coef(fit))
})

test_that("a rare indicator is left out, and a common one is still refused", {
  data <- cohort_study(400)
  data$flag <- as.numeric(seq_len(400) %in% which(data$d == 0)[1:9])
  expect_warning(
    fit <- effect_weight(y ~ d | age + x + flag, data, inference = "none"), "`flag`", class = "semicausal_separation"
  )
  expect_equal(coef(fit), coef(effect_weight(y ~ d | age + x, data, inference = "none")))
  data$flag[which(data$d == 0)[1:60]] <- 1
  expect_error(effect_weight(y ~ d | age + x + flag, data), "at most 1%", class = "semicausal_separation")
})

test_that("up to 1% of the units keep their category", {
  data <- cohort_study(600)
  data$region[which(data$d == 1)[1:3]] <- "rare"
  expect_warning(fit <- effect_weight(cohort_model, data, inference = "none"), "weak penalty")
  expect_null(fit$merged)
})

test_that("so do those that a number separates", {
  data <- transform(cohort_study(600), dose = 0)
  data$dose[which(data$d == 1)[1:3]] <- 1:3
  expect_warning(effect_weight(y ~ d | age + dose, data, inference = "none"), "weak penalty")
})

test_that("among large categories a rare one joins the likest, and a large separated one is refused", {
  data <- cohort_study(1000)
  data$site <- rep(c("a", "b", "c", "d"), c(500, 300, 185, 15))
  data$d <- withr::with_seed(1, rbinom(1000, 1, c(a = 0.15, b = 0.5, c = 0.85, d = 1)[data$site]))
  expect_warning(fit <- effect_weight(y ~ d | site, data, inference = "none"), "of 200 rows in all")
  expect_identical(fit$merged, list(site = c("d", "c")))
  data$d[data$site == "c"] <- 1
  expect_error(effect_weight(y ~ d | site, data), "at most 1%", class = "semicausal_separation")
})
