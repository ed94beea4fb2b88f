!> One error-controlled sub-step for a block of cells, each with its own step length.
!>
!> With the coefficients frozen, the ratio of rain to cloud water obeys r' = a + b r, and the rain
!> number n' = source - sink n. Both are solved exactly, which keeps every value positive for any
!> step. The coefficients are averaged from the start and from two thirds of the way (Ralston's
!> weights), which makes the step second order; their change between the two measures its error.
module warmrain_substep
  use warmrain_cells, only: cells_t, coefficients_t, find_mean_masses, lanes, no_number, no_water, &
                            physical_processes, rates_by_process
  use warmrain_kinds, only: wp
  use warmrain_processes, only: accretion_mass, &
                                autoconversion_cloud_number, autoconversion_mass, &
                                autoconversion_rain_number, breakup_rain_number, &
                                self_collection_cloud_number, self_collection_rain_number
  use warmrain_schemes, only: scheme_coefficients, scheme_t, traits_t
  use warmrain_vector_math, only: exp_and_mean_array, quick_exp_array
  implicit none
  private
  public :: try_substep

  real(wp), parameter :: stage = 2.0_wp/3, stage_weight = 0.75_wp
  real(wp), parameter :: max_decay = 60, max_growth = 10  !< e-foldings in one sub-step
  real(wp), parameter, public :: typical_accretion = 6    !< [m3 kg-1 s-1]
  !> Each try raises the shortest step allowed, so that a cell ends within about 1500 tries.
  real(wp), parameter, public :: first_shortest = 1.0e-8_wp
  real(wp), parameter :: shortest_growth = 1.01_wp

  type, public :: moments_t
    real(wp) :: cloud(lanes), rain(lanes)  !< shares of the cell's water
    real(wp) :: nc(lanes), nr(lanes)       !< [kg-1]
  end type moments_t

  !> The cells being stepped.
  type, public :: pool_t
    type(moments_t) :: now
    real(wp) :: water(lanes)      !< [kg kg-1]
    real(wp) :: remaining(lanes)  !< [s]
    real(wp) :: step(lanes)       !< the next to try [s]
    real(wp) :: shortest(lanes)   !< a step this short is accepted whatever its error [s]
    type(cells_t) :: cells
    type(coefficients_t) :: k
    logical :: keeps_budget
    real(wp) :: budget(lanes, physical_processes)  !< amounts so far [kg kg-1], [kg-1]
  end type pool_t

  !> The frozen equations.
  type :: pace_t
    real(wp) :: seeding(lanes)   !< a [s-1]
    real(wp) :: sweeping(lanes)  !< b [s-1]
    real(wp) :: merging(lanes)   !< growth of the mean droplet mass [s-1]
    real(wp) :: source(lanes)    !< of rain number [kg-1 s-1]
    real(wp) :: sink(lanes)      !< of rain number [s-1]
  end type pace_t

  !> How strongly an error in a or in the source shows in the result of a step.
  type :: response_t
    real(wp) :: seeding(lanes)  !< change of the rain share per unit a [s]
    real(wp) :: source(lanes)   !< change of the rain number per unit source [s]
    real(wp) :: unlimited(lanes)  !< the rain number before the size limit [kg-1]
  end type response_t

contains

  !> Advances the first n cells by their step where it proves accurate, and sets their next step.
  pure subroutine try_substep(scheme, traits, dt, n, pool)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< the host's step [s]
    integer, intent(in) :: n
    type(pool_t), intent(inout) :: pool
    type(pace_t) :: first, second, mean
    type(moments_t) :: midway, next
    type(response_t) :: response
    real(wp) :: h(lanes), part(lanes), content(lanes), error(lanes), accepted(lanes)
    real(wp) :: early(lanes, physical_processes), late(lanes, physical_processes)
    integer :: i

    call find_pace(scheme, traits, n, pool%water, pool%now, pool%cells, pool%k, first)
    if (pool%keeps_budget) call find_processes(traits, n, pool, pool%now, early)
    do i = 1, n
      h(i) = min(max(pool%step(i), pool%shortest(i)), pool%remaining(i))
      part(i) = stage*h(i)
      content(i) = pool%water(i)*pool%cells%host%in_cloud(i)
    end do
    call advance(traits, n, pool%water, pool%now, first, part, midway, response)
    call find_pace(scheme, traits, n, pool%water, midway, pool%cells, pool%k, second)
    if (pool%keeps_budget) call find_processes(traits, n, pool, midway, late)
    do i = 1, n
      mean%sweeping(i) = ralston(first%sweeping(i), second%sweeping(i))
      mean%seeding(i) = mean_source(first%seeding(i), second%seeding(i), mean%sweeping(i)*h(i), &
                                    (second%sweeping(i) - first%sweeping(i))*h(i))
      mean%merging(i) = ralston(first%merging(i), second%merging(i))
      mean%sink(i) = ralston(first%sink(i), second%sink(i))
      mean%source(i) = mean_source(first%source(i), second%source(i), -mean%sink(i)*h(i), &
                                   (first%sink(i) - second%sink(i))*h(i))
    end do
    call advance(traits, n, pool%water, pool%now, mean, h, next, response)
    call estimate_error(traits, dt, n, h, content, first, second, midway, next, response, error)
    do i = 1, n
      accepted(i) = 0.5_wp + sign(0.5_wp, max(1 - error(i), pool%shortest(i) - h(i)))
    end do
    if (pool%keeps_budget) then
      call add_to_budget(n, h, accepted, ralston(early(:n, :), late(:n, :)), next, pool)
    end if
    do i = 1, n
      pool%now%cloud(i) = choose(accepted(i), next%cloud(i), pool%now%cloud(i))
      pool%now%rain(i) = choose(accepted(i), next%rain(i), pool%now%rain(i))
      pool%now%nc(i) = choose(accepted(i), next%nc(i), pool%now%nc(i))
      pool%now%nr(i) = choose(accepted(i), next%nr(i), pool%now%nr(i))
      pool%remaining(i) = pool%remaining(i) - accepted(i)*h(i)
      pool%step(i) = h(i)*max(0.85_wp/sqrt(max(error(i), 0.03_wp)), 0.1_wp)
      pool%shortest(i) = pool%shortest(i)*shortest_growth
    end do
  end subroutine try_substep

  elemental function ralston(first, second) result(mean)
    real(wp), intent(in) :: first, second
    real(wp) :: mean

    mean = (1 - stage_weight)*first + stage_weight*second
  end function ralston

  !> The constant source that stands for a changing one in y' = source + rate y. What enters early
  !> grows for longer, which the second term of the Magnus series accounts for.
  elemental function mean_source(first, second, growth, change) result(mean)
    real(wp), intent(in) :: first, second
    real(wp), intent(in) :: growth, change  !< the mean rate, and its change by the stage, times h
    real(wp) :: mean, weight

    weight = min(max(stage_weight - 0.125_wp*growth, 0.0_wp), 1.0_wp)
    mean = (first + weight*(second - first))*min(max(1 + 0.125_wp*change, 0.5_wp), 2.0_wp)
  end function mean_source

  !> Exact for a switch of 0 or 1, and free of branches.
  elemental function choose(switch, on, off) result(chosen)
    real(wp), intent(in) :: switch, on, off
    real(wp) :: chosen

    chosen = switch*on + (1 - switch)*off
  end function choose

  pure subroutine find_pace(scheme, traits, n, water, state, cells, k, pace)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: water(n)
    type(moments_t), intent(in) :: state
    type(cells_t), intent(inout) :: cells
    type(coefficients_t), intent(inout) :: k
    type(pace_t), intent(out) :: pace
    real(wp) :: qc(lanes), qr(lanes), content
    integer :: i

    do i = 1, n
      qc(i) = water(i)*state%cloud(i)
      qr(i) = water(i)*state%rain(i)
      cells%cloud_water(i) = cells%host%in_cloud(i)*qc(i)
      cells%rain_water(i) = cells%host%in_cloud(i)*qr(i)
      cells%rain_fraction(i) = state%rain(i)
    end do
    call find_mean_masses(traits%limits, n, state%nc, state%nr, qc, qr, cells)
    call scheme_coefficients(scheme, n, cells, k)
    do i = 1, n
      content = cells%host%in_cloud(i)*water(i)
      pace%seeding(i) = k%autoconversion(i)*content
      pace%sweeping(i) = k%accretion(i)*content
      pace%merging(i) = (k%cloud_loss(i) - k%autoconversion(i))*cells%cloud_water(i)
      pace%source(i) = (k%birth(i)*cells%cloud_water(i))*qc(i)
      pace%sink(i) = (k%rain_loss(i) - k%breakup(i))*cells%rain_water(i)
    end do
  end subroutine find_pace

  !> The exact solution of the frozen equations after a time h, with rain held to its size limit.
  pure subroutine advance(traits, n, water, state, pace, h, next, response)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: water(n), h(n)
    type(moments_t), intent(in) :: state
    type(pace_t), intent(in) :: pace
    type(moments_t), intent(out) :: next
    type(response_t), intent(out) :: response
    real(wp) :: power(lanes, 3), factor(lanes, 3), mean(lanes, 2)
    real(wp) :: per_max_rain, seeded, cloud, rain, scale
    integer :: i

    do i = 1, n
      power(i, 1) = max(-pace%sweeping(i)*h(i), -max_decay)
      power(i, 2) = min(-pace%sink(i)*h(i), max_growth)
      power(i, 3) = min(-pace%merging(i)*h(i), max_growth)
    end do
    call exp_and_mean_array(n, power(:, 1), factor(:, 1), mean(:, 1))
    call exp_and_mean_array(n, power(:, 2), factor(:, 2), mean(:, 2))
    call quick_exp_array(n, power(:, 3), factor(:, 3))
    per_max_rain = 1/traits%limits%max_rain
    do i = 1, n
      seeded = state%cloud(i)*h(i)*mean(i, 1)
      cloud = state%cloud(i)*factor(i, 1)
      rain = state%rain(i) + seeded*pace%seeding(i)
      scale = 1/(cloud + rain)
      next%cloud(i) = cloud*scale
      next%rain(i) = rain*scale
      next%nc(i) = state%nc(i)*min((factor(i, 1)*scale)*factor(i, 3), 1.0_wp)
      response%seeding(i) = seeded*scale
      response%source(i) = h(i)*mean(i, 2)
      response%unlimited(i) = state%nr(i)*factor(i, 2) + pace%source(i)*response%source(i)
      next%nr(i) = max(response%unlimited(i), (water(i)*next%rain(i))*per_max_rain)
    end do
  end subroutine advance

  !> The error as a multiple of the tolerance, from the change of the pace within the step.
  !>
  !> Errors in rain water are relative, however little rain there is, because accretion amplifies
  !> them later. While rain grows slowly even that is too lax: an error then shifts the moment of
  !> conversion, so the shift is bounded against the time that conversion itself takes.
  pure subroutine estimate_error(traits, dt, n, h, content, first, second, midway, next, response, &
                                 error)
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt
    integer, intent(in) :: n
    real(wp), intent(in) :: h(n), content(n)  !< [s], [kg m-3]
    type(pace_t), intent(in) :: first, second
    type(moments_t), intent(in) :: midway, next
    type(response_t), intent(in) :: response
    real(wp), intent(out) :: error(n)
    ! These turn each estimate into a bound on the true error; the accuracy test checks them.
    real(wp), parameter :: water_weight = 0.05_wp, rain_number_weight = 0.025_wp, &
                           cloud_number_weight = 0.05_wp, timing_weight = 0.2_wp
    real(wp) :: per_tolerance, seeded, born, kept, water, droplets, drops, cloud_matters
    real(wp) :: per_growth, drift, conversion, e_foldings, timing, piling_up
    integer :: i

    per_tolerance = 1/traits%step_tolerance
    do i = 1, n
      seeded = response%seeding(i)/max(next%rain(i), no_water)
      kept = 1/max(next%nr(i), no_number)
      born = response%source(i)*kept
      water = abs(second%sweeping(i) - first%sweeping(i))*h(i) &
              + abs(second%seeding(i) - first%seeding(i))*seeded
      droplets = abs(second%merging(i) - first%merging(i))*h(i)
      drops = abs(second%source(i) - first%source(i))*born &
              + abs(second%sink(i) - first%sink(i))*h(i)*(response%unlimited(i)*kept)
      ! The last of the cloud matters only while it makes a good part of the raindrops.
      cloud_matters = min(4*max(midway%cloud(i), next%cloud(i), first%source(i)*born), 1.0_wp)

      per_growth = 1/max(second%sweeping(i)*h(i) + second%seeding(i)*seeded, 1.0e-6_wp)
      drift = min(water*per_growth, 100.0_wp)
      conversion = max(second%sweeping(i), typical_accretion*content(i))
      e_foldings = 3 + 12*max(1 - 100*midway%rain(i), 0.0_wp)  ! of rain water, still to come
      timing = (drift*drift)*conversion*min(dt, e_foldings*h(i)*per_growth)
      piling_up = 1 + 0.5_wp*min(conversion*dt, 6.0_wp)  ! a long host step sums many errors

      error(i) = max(piling_up*max(water_weight*water, cloud_number_weight*droplets), &
                     timing_weight*timing)
      error(i) = min(max(cloud_matters*error(i), piling_up*rain_number_weight*drops), 1.0e10_wp) &
                 *per_tolerance
    end do
  end subroutine estimate_error

  !> The process rates of the state that find_pace saw last.
  pure subroutine find_processes(traits, n, pool, state, rates)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(pool_t), intent(in) :: pool
    type(moments_t), intent(in) :: state
    real(wp), intent(out) :: rates(lanes, physical_processes)
    real(wp) :: qc(lanes)

    qc(:n) = pool%water(:n)*state%cloud(:n)
    call rates_by_process(n, pool%k, traits%droplets_per_birth, pool%cells, state%nc, state%nr, &
                          qc, rates)
  end subroutine find_processes

  !> Shares the changes that the step made among the processes, in proportion to their rates.
  !> Rain self-collection closes its budget, and so stops at the size limit.
  pure subroutine add_to_budget(n, h, accepted, rates, next, pool)
    integer, intent(in) :: n
    real(wp), intent(in) :: h(n), accepted(n), rates(n, physical_processes)
    type(moments_t), intent(in) :: next
    type(pool_t), intent(inout) :: pool
    real(wp) :: moved(lanes), born(lanes), broken(lanes)

    associate (now => pool%now, budget => pool%budget(:n, :))
      ! Of two shares that sum to 1, the smaller holds the change more precisely.
      moved(:n) = accepted*pool%water(:n)*max(merge(next%rain(:n) - now%rain(:n), &
                  now%cloud(:n) - next%cloud(:n), now%rain(:n) < 0.5_wp), 0.0_wp)
      call share_out(moved(:n), rates(:, autoconversion_mass:accretion_mass), &
                     budget(:, autoconversion_mass:accretion_mass))
      moved(:n) = accepted*(now%nc(:n) - next%nc(:n))
      call share_out(moved(:n), rates(:, autoconversion_cloud_number:self_collection_cloud_number), &
                     budget(:, autoconversion_cloud_number:self_collection_cloud_number))
      born(:n) = accepted*h*rates(:, autoconversion_rain_number)
      broken(:n) = accepted*h*rates(:, breakup_rain_number)
      budget(:, autoconversion_rain_number) = budget(:, autoconversion_rain_number) + born(:n)
      budget(:, breakup_rain_number) = budget(:, breakup_rain_number) + broken(:n)
      where (rates(:, self_collection_rain_number) > 0)
        budget(:, self_collection_rain_number) = budget(:, self_collection_rain_number) &
            + max(accepted*(now%nr(:n) - next%nr(:n)) + born(:n) + broken(:n), 0.0_wp)
      end where
    end associate
  end subroutine add_to_budget

  pure subroutine share_out(amount, rates, budget)
    real(wp), intent(in) :: amount(:), rates(:, :)
    real(wp), intent(inout) :: budget(:, :)
    real(wp) :: total(lanes)
    integer :: n, p

    n = size(amount)
    total(:n) = tiny(1.0_wp)
    do p = 1, size(rates, 2)
      total(:n) = total(:n) + rates(:, p)
    end do
    do p = 1, size(rates, 2)
      budget(:, p) = budget(:, p) + amount*(rates(:, p)/total(:n))
    end do
  end subroutine share_out
end module warmrain_substep
