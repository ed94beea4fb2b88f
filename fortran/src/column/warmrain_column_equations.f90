!> The equations of one column, from the top down, and their implicit solution.
!>
!> Each moment is lost at a rate in proportion to itself, by collisions and by falling, and gains
!> what falls from the layer above. With those rates frozen, a backward Euler step is one sweep down
!> the column. It is positive and conservative at any Courant number.
module warmrain_column_equations
  use warmrain_batches, only: batch_t
  use warmrain_cells, only: lanes, no_water
  use warmrain_coefficients, only: coefficients_t
  use warmrain_column_cover, only: diagnose_precipitation_fraction, find_cloud_cover, &
                                   find_rain_cover
  use warmrain_host_terms, only: cloud_fraction, density, precipitation_fraction, relative_variance
  use warmrain_kinds, only: wp
  use warmrain_moments, only: cloud_mass, cloud_number, moment_count, rain_mass, rain_number
  use warmrain_rate_equations, only: evaluate_block
  use warmrain_schemes, only: scheme_t
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: find_column_rates, mean_cover, sweep, sweep_fall

  !> The columns of an array of rates. The first four are the shares of each moment that fall out of
  !> a layer; all are per second and per unit of the moment that `per_moment` names.
  integer, parameter, public :: conversion = 5, birth = 6, droplet_loss = 7, rain_loss = 8
  integer, parameter, public :: rate_count = 8
  integer, parameter, public :: per_moment(rate_count) = [cloud_number, rain_number, cloud_mass, &
    rain_mass, cloud_mass, cloud_mass, cloud_number, rain_number]

  !> Less water does not fall, which ends the tail that an implicit step spreads [kg kg-1].
  real(wp), parameter, public :: least_falling = 1.0e-16_wp

  !> The layers from the highest wet one down. What reaches the ground leaves the last.
  type, public :: layers_t
    integer :: count
    real(wp), allocatable :: air(:), per_air(:)  !< mass [kg m-2], and its inverse
    real(wp), allocatable :: per_thickness(:)    !< [m-1]
    !> Half the thickness over the way to the centre above, and to that below
    real(wp), allocatable :: to_face(:, :)
    !> As the host gave them, and the covers that follow for the present state
    real(wp), allocatable :: cloud_fraction(:), precipitation_fraction(:)
    real(wp), allocatable :: cloud_cover(:), rain_cover(:)
    real(wp) :: cover = 1  !< the mean of those at the step's start, weighted by water
    type(batch_t), allocatable :: block(:)  !< their terms, a block of layers at a time
    real(wp) :: inflow(moment_count) = 0               !< at the top [m-2 s-1], [kg m-2 s-1]
  end type layers_t

contains

  !> The rates in the first n layers, below which there is no water.
  pure subroutine find_column_rates(scheme, traits, layers, n, y, k, rate)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(layers_t), intent(inout) :: layers
    integer, intent(in) :: n
    real(wp), intent(in), contiguous :: y(:, :)  !< (layer, moment)
    type(coefficients_t), intent(inout) :: k
    real(wp), intent(inout), contiguous :: rate(:, :)  !< (layer, rate)
    integer :: b, first, last, m

    call update_cover(traits, n, y, layers)
    do b = 1, (n + lanes - 1)/lanes
      first = (b - 1)*lanes + 1
      last = min(b*lanes, n)
      m = last - first + 1
      associate (cells => layers%block(b)%cells)
        call evaluate_block(scheme, traits, m, y(first:, 1), y(first:, 2), y(first:, 3), &
                            y(first:, 4), cells, k)
        call fall_rates(m, layers%per_thickness(first:), y(first:, cloud_mass), cells%xc, &
                        traits%limits%min_cloud, traits%limits%max_cloud, &
                        k%speed(:, cloud_number), k%speed(:, cloud_mass), &
                        rate(first:, cloud_number), rate(first:, cloud_mass))
        call fall_rates(m, layers%per_thickness(first:), y(first:, rain_mass), cells%xr, &
                        traits%limits%min_rain, traits%limits%max_rain, k%speed(:, rain_number), &
                        k%speed(:, rain_mass), rate(first:, rain_number), rate(first:, rain_mass))
        if (cells%wants_collisions) then
          rate(first:last, droplet_loss) = k%accretion(:m)
          if (cells%host%given(relative_variance)) then
            rate(first:last, droplet_loss) = k%droplet_accretion(:m)
          end if
          associate (lc => cells%cloud_water(:m), lr => cells%rain_water(:m))
            rate(first:last, conversion) = k%autoconversion(:m)*lc + k%accretion(:m)*lr
            rate(first:last, birth) = k%birth(:m)*lc
            rate(first:last, droplet_loss) = k%cloud_loss(:m)*lc + rate(first:last, droplet_loss)*lr
            rate(first:last, rain_loss) = (k%rain_loss(:m) - k%breakup(:m))*lr
          end associate
        else
          rate(first:last, conversion:) = 0
        end if
      end associate
    end do
    do m = 1, 4
      call reach_faces(n, layers%inflow(m), layers%air, layers%to_face(:, 1), &
                       layers%to_face(:, 2), y(:, m), n == layers%count, rate(:, m))
    end do
    if (traits%fixed_droplet_number) rate(:n, [cloud_number, droplet_loss]) = 0
  end subroutine find_column_rates

  !> Sets the factors that turn the first n layers' means into contents within the cloud and rain.
  pure subroutine update_cover(traits, n, y, layers)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in), contiguous :: y(:, :)  !< (layer, moment)
    type(layers_t), intent(inout) :: layers
    integer :: above, m

    associate (given => layers%block(1)%cells%host%given, qc => y(:n, cloud_mass), &
               qr => y(:n, rain_mass), cloud => layers%cloud_cover, rain => layers%rain_cover)
      if (.not. (given(cloud_fraction) .or. given(precipitation_fraction))) return
      call find_cloud_cover(n, layers%cloud_fraction, layers%per_thickness, y(:, cloud_number), &
                            qc, .not. traits%fixed_droplet_number, cloud)
      if (given(precipitation_fraction)) then
        rain(:n) = max(layers%precipitation_fraction(:n), &
                       merge(layers%cloud_fraction(:n), 0.0_wp, qc > no_water))
      else
        call diagnose_precipitation_fraction(n, cloud, qc, qr, rain)
      end if
      call find_rain_cover(n, cloud, layers%per_thickness, qc, qr, rain)
      do above = 0, n - 1, lanes
        m = min(lanes, n - above)
        associate (host => layers%block(above/lanes + 1)%cells%host)
          host%in_cloud(:m) = host%term(:m, density)/cloud(above + 1:above + m)
          host%rain_dilution(:m) = cloud(above + 1:above + m)/rain(above + 1:above + m)
        end associate
      end do
    end associate
  end subroutine update_cover

  !> Of the water in the first n layers, whose rates were the last to be found.
  pure function mean_cover(layers, n, y) result(cover)
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: n
    real(wp), intent(in), contiguous :: y(:, :)  !< (layer, moment)
    real(wp) :: cover

    cover = 1
    associate (given => layers%block(1)%cells%host%given, qc => y(:n, cloud_mass), &
               qr => y(:n, rain_mass))
      if (.not. (given(cloud_fraction) .or. given(precipitation_fraction))) return
      cover = (sum(qc*layers%cloud_cover(:n) + qr*layers%rain_cover(:n)) + no_water) &
              /(sum(qc + qr) + no_water)
    end associate
  end function mean_cover

  !> Speed over thickness. Near a limit of size, number falls as fast as mass, so that sorting does
  !> not carry the mean mass beyond it.
  pure subroutine fall_rates(n, per_thickness, water, mass, lightest, heaviest, number_speed, &
                             mass_speed, of_number, of_mass)
    integer, intent(in) :: n
    real(wp), intent(in) :: per_thickness(n), water(n), mass(n)  !< [m-1], [kg kg-1], mean [kg]
    real(wp), intent(in) :: lightest, heaviest                   !< [kg]
    real(wp), intent(in) :: number_speed(n), mass_speed(n)       !< [m s-1]
    real(wp), intent(out) :: of_number(n), of_mass(n)            !< [s-1]
    real(wp) :: per_lightest, per_heaviest, falling
    integer :: i

    per_lightest = 1/lightest
    per_heaviest = 1/heaviest
    do i = 1, n
      falling = per_thickness(i)*(0.5_wp + sign(0.5_wp, water(i) - least_falling))
      of_mass(i) = falling*mass_speed(i)
      of_number(i) = falling*max(number_speed(i), mass_speed(i) &
                                 *max(mass(i)*per_heaviest, 2 - mass(i)*per_lightest))
    end do
  end subroutine fall_rates

  !> Turns the flux at each layer's centre into that at its lower face, along van Leer's monotonised
  !> central slope. That makes the fall second order in the thickness. The change is held to half
  !> the flux, so that rain can enter a dry layer. A thinner layer below counts for less, or its
  !> own flux would set its supply, and nothing would correct an error in it.
  pure subroutine reach_faces(n, inflow, air, from_above, to_below, y, ends_at_ground, rate)
    integer, intent(in) :: n
    real(wp), intent(in) :: inflow, air(n), from_above(n), to_below(n), y(n)
    logical, intent(in) :: ends_at_ground
    real(wp), intent(inout) :: rate(n)
    real(wp) :: flux(0:lanes + 1), above, below, change
    integer :: first, m, i

    flux(0) = inflow
    do first = 0, n - 1, lanes
      m = min(lanes, n - first)
      flux(1:m) = air(first + 1:first + m)*rate(first + 1:first + m)*y(first + 1:first + m)
      flux(m + 1) = merge(flux(m), 0.0_wp, ends_at_ground)
      if (first + m < n) flux(m + 1) = air(first + m + 1)*rate(first + m + 1)*y(first + m + 1)
      do i = 1, m
        above = flux(i) - flux(i - 1)
        below = flux(i + 1) - flux(i)
        change = min(abs(above), abs(below)*min(2 - 2*to_below(first + i), 1.0_wp), &
                     0.5_wp*flux(i), &
                     0.5_wp*abs(from_above(first + i)*above + to_below(first + i)*below))
        change = change*(sign(0.5_wp, above) + sign(0.5_wp, below))
        rate(first + i) = rate(first + i)*(1 + change/max(flux(i), tiny(flux)))
      end do
      flux(0) = flux(m)
    end do
  end subroutine reach_faces

  !> The first n layers after a time h, and what left the last of them [m-2], [kg m-2].
  pure subroutine sweep(layers, n, h, rate, y, drops, next, fallen)
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: n
    real(wp), intent(in) :: h  !< [s]
    real(wp), intent(in), contiguous :: rate(:, :), y(:, :)
    real(wp), intent(in), contiguous :: drops(:)  !< the nr that a net breakup multiplies [kg-1]
    real(wp), intent(inout), contiguous :: next(:, :)
    real(wp), intent(out) :: fallen(moment_count)
    real(wp), dimension(lanes, 2) :: start, loss
    integer :: first, last, m

    fallen = h*layers%inflow
    do first = 1, n, lanes
      last = min(first + lanes - 1, n)
      m = last - first + 1
      start(:m, 1) = y(first:last, cloud_number)
      start(:m, 2) = y(first:last, cloud_mass)
      loss(:m, 1) = rate(first:last, droplet_loss)
      loss(:m, 2) = rate(first:last, conversion)
      call sweep_pair(m, h, layers%air(first:), layers%per_air(first:), start, loss, &
                      rate(first:, cloud_number), rate(first:, cloud_mass), &
                      next(first:, cloud_number), next(first:, cloud_mass), &
                      fallen(cloud_number), fallen(cloud_mass))
      ! Where breakup outweighs self-collection, the net gain is explicit.
      start(:m, 1) = y(first:last, rain_number) &
                     - (h*min(rate(first:last, rain_loss), 0.0_wp))*drops(first:last) &
                     + (h*rate(first:last, birth))*next(first:last, cloud_mass)
      start(:m, 2) = y(first:last, rain_mass) &
                     + (h*rate(first:last, conversion))*next(first:last, cloud_mass)
      loss(:m, 1) = max(rate(first:last, rain_loss), 0.0_wp)
      loss(:m, 2) = 0
      call sweep_pair(m, h, layers%air(first:), layers%per_air(first:), start, loss, &
                      rate(first:, rain_number), rate(first:, rain_mass), &
                      next(first:, rain_number), next(first:, rain_mass), &
                      fallen(rain_number), fallen(rain_mass))
    end do
  end subroutine sweep

  !> The number and the mass of one category, whose two chains of dependence overlap.
  pure subroutine sweep_pair(n, h, air, per_air, start, loss, number_fall, mass_fall, number, &
                             mass, number_through, mass_through)
    integer, intent(in) :: n
    real(wp), intent(in) :: h, air(n), per_air(n), start(lanes, 2), loss(lanes, 2)
    real(wp), intent(in) :: number_fall(n), mass_fall(n)
    real(wp), intent(out) :: number(n), mass(n)
    real(wp), intent(inout) :: number_through, mass_through  !< the top face, and then the lowest
    real(wp), dimension(lanes, 2) :: kept, passed, own, entering
    real(wp) :: through(2)
    integer :: i

    do i = 1, n
      kept(i, 1) = 1/(1 + h*(loss(i, 1) + number_fall(i)))
      kept(i, 2) = 1/(1 + h*(loss(i, 2) + mass_fall(i)))
      passed(i, 1) = (h*number_fall(i))*kept(i, 1)
      passed(i, 2) = (h*mass_fall(i))*kept(i, 2)
      own(i, 1) = passed(i, 1)*(air(i)*start(i, 1))
      own(i, 2) = passed(i, 2)*(air(i)*start(i, 2))
    end do
    through = [number_through, mass_through]
    call pass_down(n, own, passed, through, entering)
    number = (start(:n, 1) + entering(:n, 1)*per_air)*kept(:n, 1)
    mass = (start(:n, 2) + entering(:n, 2)*per_air)*kept(:n, 2)
    number_through = through(1)
    mass_through = through(2)
  end subroutine sweep_pair

  !> What enters each layer, when each gives its own amount and passes on a share of what enters.
  !> Taking two layers at a time halves the chain of operations that wait for each other.
  pure subroutine pass_down(n, own, passed, through, entering)
    integer, intent(in) :: n
    real(wp), intent(in) :: own(lanes, 2), passed(lanes, 2)
    real(wp), intent(inout) :: through(2)  !< the top face, and then the lowest
    real(wp), intent(out) :: entering(lanes, 2)
    integer :: i

    do i = 1, n - 1, 2
      entering(i, :) = through
      entering(i + 1, :) = own(i, :) + passed(i, :)*through
      through = (own(i + 1, :) + passed(i + 1, :)*own(i, :)) &
                + (passed(i + 1, :)*passed(i, :))*through
    end do
    if (mod(n, 2) == 0) return
    entering(n, :) = through
    through = own(n, :) + passed(n, :)*through
  end subroutine pass_down

  !> The fall alone, for Courant numbers up to about 1. Each layer is solved exactly for a steady
  !> supply, but for the series that stands for the exponential. No rain passes a dry layer.
  pure subroutine sweep_fall(layers, n, h, rate, y, fallen)
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: n   !< the lowest wet layer
    real(wp), intent(in) :: h  !< [s]
    real(wp), intent(in), contiguous :: rate(:, :)
    real(wp), intent(inout), contiguous :: y(:, :)
    real(wp), intent(out) :: fallen(moment_count)
    real(wp), dimension(lanes, moment_count) :: kept, series, own, passed, entering
    real(wp) :: z, through(4)
    integer :: above, m, f, i

    through = h*layers%inflow
    do above = 0, n - 1, lanes
      m = min(lanes, n - above)
      do f = 1, moment_count
        do i = 1, m
          z = h*rate(above + i, f)
          series(i, f) = 1 + z*(0.5_wp + z*(1.0_wp/6))  ! (exp(z) - 1)/z
          kept(i, f) = 1/(1 + z*series(i, f))
          own(i, f) = (z*kept(i, f))*(series(i, f)*(layers%air(above + i)*y(above + i, f)))
          passed(i, f) = (z*kept(i, f))*(series(i, f) - 0.5_wp - z*(1.0_wp/6))
        end do
      end do
      call pass_down(m, own(:, 1:2), passed(:, 1:2), through(1:2), entering(:, 1:2))
      call pass_down(m, own(:, 3:4), passed(:, 3:4), through(3:4), entering(:, 3:4))
      do f = 1, moment_count
        y(above + 1:above + m, f) = kept(:m, f)*(y(above + 1:above + m, f) &
          + series(:m, f)*(entering(:m, f)*layers%per_air(above + 1:above + m)))
      end do
    end do
    fallen = through
    if (n == layers%count) return
    y(n + 1, :4) = y(n + 1, :4) + fallen*layers%per_air(n + 1)
    fallen = 0
  end subroutine sweep_fall
end module warmrain_column_equations
