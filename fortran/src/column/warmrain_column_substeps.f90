!> Advances one column in sub-steps of its own, with collisions and fall together.
!>
!> A sub-step is the modified Patankar-Heun method (Burchard, Deleersnijder and Meister 2003): a
!> backward Euler sweep predicts the end, and a second sweep takes the mean of what is lost at the
!> start and at that end. It is second order, positive and conservative. Nothing is split, so rain
!> accretes in every layer that it crosses. The difference between the sweeps sets the length.
module warmrain_column_substeps
  use warmrain_cell_scans, only: max_number
  use warmrain_cells, only: lanes
  use warmrain_coefficients, only: coefficients_t
  use warmrain_column_equations, only: find_column_rates, layers_t, least_falling, mean_cover, &
                                       per_moment, rate_count, sweep, sweep_fall
  use warmrain_column_error, only: substep_error, trace_of_rain
  use warmrain_kinds, only: wp
  use warmrain_moments, only: cloud_mass, moment_count, rain_mass, rain_number
  use warmrain_schemes, only: scheme_t
  use warmrain_step_error, only: typical_accretion
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: allocate_column, advance_column

  !> Each try raises the shortest step allowed, so that a column ends within about 3000 tries.
  real(wp), parameter :: first_shortest = 1.0e-7_wp, shortest_growth = 1.004_wp
  !> A sub-step that had to be accepted puts the stated accuracy in doubt, unless it is within the
  !> tolerance for which that is stated, or takes less than this share of the host's step.
  real(wp), parameter :: usual_tolerance = 0.01_wp, harmless = 1.0e-4_wp

  type, public :: column_t
    type(layers_t) :: layers
    real(wp), allocatable :: y(:, :), start(:, :), predicted(:, :), next(:, :)  !< (layer, moment)
    real(wp), allocatable :: first_rate(:, :), rate(:, :)  !< (layer, rate)
    type(coefficients_t) :: k
    logical :: lost_accuracy  !< by running out of sub-steps
  end type column_t

contains

  pure subroutine allocate_column(levels, column)
    integer, intent(in) :: levels
    type(column_t), intent(out) :: column

    allocate (column%layers%air(levels), column%layers%per_air(levels), &
              column%layers%per_thickness(levels), column%layers%to_face(levels, 2), &
              column%layers%cloud_fraction(levels), column%layers%precipitation_fraction(levels), &
              column%layers%cloud_cover(levels), column%layers%rain_cover(levels), &
              column%layers%block((levels + lanes - 1)/lanes), column%y(levels, 4), &
              column%start(levels, 4), column%predicted(levels, 4), column%next(levels, 4), &
              column%first_rate(levels, rate_count), column%rate(levels, rate_count))
    column%k%breakup = 0
  end subroutine allocate_column

  !> Advances column%y, which holds nothing negative.
  !>
  !> If the step ends just as a shower reaches the ground, a small error in its timing is a large
  !> one in the rain fallen. Such a column is done again, more finely.
  pure subroutine advance_column(scheme, traits, dt, column, fallen)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    type(column_t), intent(inout) :: column
    real(wp), intent(out) :: fallen(moment_count)  !< [m-2], [kg m-2]
    real(wp), parameter :: steep = 4, steepest = 30
    real(wp) :: rain_rate, onset, finer
    integer :: wet

    associate (n => column%layers%count)
      wet = lowest_wet(n, column%y)
      call find_column_rates(scheme, traits, column%layers, wet, column%y, column%k, &
                             column%first_rate)
      column%layers%cover = mean_cover(column%layers, wet, column%y)
      column%lost_accuracy = .false.
      if (.not. column%layers%block(1)%cells%wants_collisions) then
        if (is_short_fall(column%layers, wet, dt, min(traits%step_tolerance, usual_tolerance), &
                          column%first_rate, column%y)) then
          call sweep_fall(column%layers, wet, dt, column%first_rate, column%y, fallen)
          return
        end if
      end if
      column%start(:n, :) = column%y(:n, :)
      call take_substeps(scheme, traits, dt, traits%step_tolerance, .true., column, fallen, &
                         rain_rate)
      onset = rain_rate*dt/max(fallen(rain_mass), column%layers%cover*trace_of_rain)
      if (onset <= steep) return  ! it is 1 for steady rain
      column%y(:n, :) = column%start(:n, :)
    end associate
    finer = traits%step_tolerance/min(onset, steepest)
    call take_substeps(scheme, traits, dt, finer, .false., column, fallen, rain_rate)
  end subroutine advance_column

  !> Whether one sweep at the speeds of the start serves for the fall alone.
  !>
  !> No water may cross more than about a layer. Where a layer gets a greater flux from above than
  !> it gives, as at a shower's front, its speeds do not know of the water that enters. Half the
  !> excess times the Courant number of that water could then have left the layer within the step.
  !> A steep front of rain never takes one sweep, for its lag would add up over many short steps.
  pure function is_short_fall(layers, wet, dt, tolerance, rate, y) result(short)
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: wet
    real(wp), intent(in) :: dt, tolerance  !< [s]
    real(wp), intent(in), contiguous :: rate(:, :), y(:, :)
    logical :: short
    real(wp), parameter :: most_courant = 1.5_wp  !< at a face; that is 1 at a layer's centre
    real(wp) :: given, entering, trace  ! [kg m-2]
    real(wp) :: courant
    integer :: f, k, fast, fronts

    trace = layers%cover*trace_of_rain
    fast = 0
    fronts = 0
    do f = cloud_mass, rain_mass
      fast = fast + count(dt*rate(:wet, f) > most_courant*(tolerance/usual_tolerance))
      do k = 2, min(wet + 1, layers%count)
        entering = dt*rate(k - 1, f)*layers%air(k - 1)*y(k - 1, f)
        given = dt*rate(min(k, wet), f)*layers%air(k)*y(k, f)
        courant = dt*rate(k - 1, f)*(layers%per_thickness(k)/layers%per_thickness(k - 1))
        fronts = fronts + merge(1, 0, 0.5_wp*courant*(entering - given) &
                                      > 5*tolerance*(given + trace))
        if (f == rain_mass .and. entering > 1.5_wp*given + courant*trace/10) fronts = fronts + 1
      end do
    end do
    short = fast + fronts == 0
  end function is_short_fall

  pure subroutine take_substeps(scheme, traits, dt, tolerance, has_rates, column, fallen, rain_rate)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt, tolerance
    logical, intent(in) :: has_rates  !< first_rate holds those of the start
    type(column_t), intent(inout) :: column
    real(wp), intent(out) :: fallen(moment_count)
    real(wp), intent(out) :: rain_rate  !< at the ground, in the last sub-step [kg m-2 s-1]
    real(wp) :: remaining, h, shortest, growth, error, first_guess(4), through(4)
    integer :: wet, n, deepest

    fallen = 0
    rain_rate = 0
    column%lost_accuracy = .false.
    remaining = dt
    shortest = first_shortest*dt
    h = dt
    associate (layers => column%layers, y => column%y)
      do while (remaining > 0)
        wet = lowest_wet(layers%count, y)
        if (remaining < dt .or. .not. has_rates) then
          call find_column_rates(scheme, traits, layers, wet, y, column%k, column%first_rate)
        end if
        growth = fastest_growth(layers, wet, y)
        if (remaining >= dt) h = min(dt, 0.4_wp/max(growth, 1.0e-20_wp))
        do
          h = max(h, shortest)
          if (h < remaining) h = min(h, remaining/2)  ! leaves no sliver for the last
          h = min(h, remaining)
          call predict(layers, wet, h, column%first_rate, y, column%rate, column%predicted, n, &
                       first_guess)
          call limit_drop_size(traits, n, column%predicted)
          deepest = lowest_wet(n, column%predicted)
          call find_column_rates(scheme, traits, layers, deepest, column%predicted, column%k, &
                                 column%rate)
          column%rate(deepest + 1:n, :) = 0
          call average_rates(wet, n, column%first_rate, y, column%predicted, column%rate)
          call sweep(layers, n, h, column%rate, y, column%predicted(:, rain_number), &
                     column%next, through)
          call limit_drop_size(traits, n, column%next)
          error = substep_error(layers, n, y, column%predicted, column%next, &
                                fallen(rain_mass) + first_guess(rain_mass), &
                                fallen(rain_mass) + through(rain_mass), growth*remaining)
          error = error/tolerance
          shortest = shortest*shortest_growth
          if (error <= 1.5_wp .or. h <= shortest) exit
          h = h*max(0.8_wp/sqrt(error), 0.1_wp)
        end do
        if (error*tolerance > 1.5_wp*max(traits%step_tolerance, usual_tolerance) &
            .and. h > harmless*dt) column%lost_accuracy = .true.
        y(:n, :) = column%next(:n, :)
        fallen = fallen + through
        rain_rate = through(rain_mass)/h
        remaining = remaining - h
        h = h*(0.9_wp/sqrt(max(error, 0.09_wp)))
      end do
    end associate
  end subroutine take_substeps

  !> Adds raindrops to keep them within their greatest size. Their number is bounded too, since
  !> breakup never stops if min_rain_radius lies above its balance.
  pure subroutine limit_drop_size(traits, n, y)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(inout), contiguous :: y(:, :)

    y(:n, rain_number) = max(min(y(:n, rain_number), max_number), &
                             y(:n, rain_mass)*(1/traits%limits%max_rain))
  end subroutine limit_drop_size

  !> The lowest of the first n layers with water in it, or the first.
  pure function lowest_wet(n, y) result(layer)
    integer, intent(in) :: n
    real(wp), intent(in), contiguous :: y(:, :)
    integer :: layer

    do layer = n, 2, -1
      if (y(layer, cloud_mass) + y(layer, rain_mass) > 0) return
    end do
    layer = 1
  end function lowest_wet

  !> The rate at which accretion may amplify rain [s-1].
  pure function fastest_growth(layers, n, y) result(growth)
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: n
    real(wp), intent(in), contiguous :: y(:, :)
    real(wp) :: growth
    integer :: first, m

    growth = 0
    if (.not. layers%block(1)%cells%wants_collisions) return
    do first = 0, n - 1, lanes
      m = min(lanes, n - first)
      growth = max(growth, typical_accretion*maxval(y(first + 1:first + m, cloud_mass) &
                   *layers%block(first/lanes + 1)%cells%host%in_cloud(:m)))
    end do
  end function fastest_growth

  !> The first sweep. Rain falls through layers that hold none at the speeds of the layer above, as
  !> far as it could get. The step then concerns the first n layers.
  pure subroutine predict(layers, wet, h, first_rate, y, rate, predicted, n, fallen)
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: wet
    real(wp), intent(in) :: h
    real(wp), intent(in), contiguous :: first_rate(:, :), y(:, :)
    real(wp), intent(inout), contiguous :: rate(:, :), predicted(:, :)
    integer, intent(out) :: n
    real(wp), intent(out) :: fallen(moment_count)
    real(wp), parameter :: margin = 3  !< on the distance that the rain falls
    real(wp) :: speed(2), reach  ! [m s-1], [m]
    integer :: layer

    rate(:wet, :) = first_rate(:wet, :)
    speed = 0
    reach = 0
    n = wet
    do layer = 1, layers%count
      if (layer > wet) rate(layer, :) = 0
      if (y(layer, rain_mass) >= least_falling) then
        if (layer == layers%count) exit
        if (y(layer + 1, rain_mass) >= least_falling) cycle
        speed = rate(layer, [rain_number, rain_mass])/layers%per_thickness(layer)
        reach = margin*h*speed(2)
      else if (reach > 0) then
        rate(layer, [rain_number, rain_mass]) = speed*layers%per_thickness(layer)
        reach = reach - 1/layers%per_thickness(layer)
        n = max(n, layer)
      else if (layer > n + 1) then
        exit
      end if
    end do
    n = min(n + 2, layers%count)  ! each sweep may wet one more layer
    call sweep(layers, n, h, rate, y, y(:, rain_number), predicted, fallen)
  end subroutine predict

  !> Patankar's weights: the mean of the losses at both ends, per unit of the predicted moment.
  pure subroutine average_rates(wet, n, first_rate, y, predicted, rate)
    integer, intent(in) :: wet, n
    real(wp), intent(in), contiguous :: first_rate(:, :), y(:, :), predicted(:, :)
    real(wp), intent(inout), contiguous :: rate(:, :)
    real(wp) :: ratio(lanes, moment_count)
    integer :: first, last, m, r

    do first = 1, wet, lanes
      last = min(first + lanes - 1, wet)
      m = last - first + 1
      do r = 1, 4
        ratio(:m, r) = y(first:last, r)/max(predicted(first:last, r), tiny(ratio))
      end do
      do r = 1, rate_count
        rate(first:last, r) = 0.5_wp*(rate(first:last, r) &
                                      + first_rate(first:last, r)*ratio(:m, per_moment(r)))
      end do
    end do
    rate(wet + 1:n, :) = 0.5_wp*rate(wet + 1:n, :)
  end subroutine average_rates
end module warmrain_column_substeps
