!> From fall speeds to the share of each moment that leaves a layer in a second.
module warmrain_column_fall
  use warmrain_kinds, only: wp
  use warmrain_layers, only: layers_t
  use warmrain_moments, only: rain_mass, water_of
  implicit none
  private
  public :: find_fall_rates, find_third_fall_rate, move_to_faces, fall_through_dry_layers

  !> An implicit step smears a front of rain. It is allowed to reach this many times as far as the
  !> rain's speed would take it.
  real(wp), parameter :: spreading = 3

contains

  !> Speed over thickness, for the number and the mass of cloud or of rain. Near a limit of size,
  !> number falls as fast as mass, so that size sorting does not carry the mean mass beyond it.
  pure subroutine find_fall_rates(n, per_thickness, water, least, mass, lightest, heaviest, &
                                  number_speed, mass_speed, of_number, of_mass)
    integer, intent(in) :: n
    real(wp), intent(in) :: per_thickness(n), water(n)      !< [m-1], [kg kg-1]
    real(wp), intent(in) :: least                           !< less water does not fall [kg kg-1]
    real(wp), intent(in) :: mass(n), lightest, heaviest     !< the mean mass, and its limits [kg]
    real(wp), intent(in) :: number_speed(n), mass_speed(n)  !< [m s-1]
    real(wp), intent(out) :: of_number(n), of_mass(n)       !< [s-1]
    real(wp) :: per_lightest, per_heaviest, falling, near_limit
    integer :: i

    per_lightest = 1/lightest
    per_heaviest = 1/heaviest
    do i = 1, n
      falling = per_thickness(i)*(0.5_wp + sign(0.5_wp, water(i) - least))
      near_limit = max(mass(i)*per_heaviest, 2 - mass(i)*per_lightest)  ! 1 at either limit
      of_mass(i) = falling*mass_speed(i)
      of_number(i) = falling*max(number_speed(i), near_limit*mass_speed(i))
    end do
  end subroutine find_fall_rates

  !> The same for tail or zr. At its greatest possible value it falls no faster than the water, so
  !> that size sorting does not carry it beyond. Any real spectrum obeys this bound on the speed.
  pure subroutine find_third_fall_rate(n, of_mass, nearness, speed, mass_speed, rate)
    integer, intent(in) :: n
    real(wp), intent(in) :: of_mass(n)                  !< the rate of its water [s-1]
    real(wp), intent(in) :: nearness(n)                 !< the moment over its greatest value
    real(wp), intent(in) :: speed(n), mass_speed(n)     !< [m s-1]
    real(wp), intent(out) :: rate(n)                    !< [s-1]

    rate = of_mass*(min(speed*nearness, mass_speed)/max(mass_speed*nearness, tiny(rate)))
  end subroutine find_third_fall_rate

  !> Turns one moment's rate at each layer's centre into that at its lower face, which makes the
  !> fall second order in the thickness. The flux follows van Leer's monotonised central slope.
  pure subroutine move_to_faces(layers, inflow, y, rate, work)
    type(layers_t), intent(in) :: layers
    real(wp), intent(in) :: inflow  !< [m-2 s-1], [kg m-2 s-1]
    real(wp), intent(in), contiguous :: y(:)
    real(wp), intent(inout), contiguous :: rate(:)  !< [s-1]
    real(wp), intent(inout), contiguous :: work(:, :)  !< two columns, one longer than the layers
    integer, parameter :: flux = 1, rise = 2
    integer :: n, c

    n = layers%count
    call find_fluxes(layers%air, rate, y, work(:, flux), work(:, rise))
    do c = 1, layers%columns
      work(layers%top(c), rise) = work(layers%top(c), flux) - inflow
    end do
    call follow_slopes(layers%to_above, layers%to_below, work(:, flux), work(:, rise), rate)
  contains
    pure subroutine find_fluxes(air, rate, y, flux, rise)
      real(wp), intent(in) :: air(n), rate(n), y(n)
      real(wp), intent(out) :: flux(n)      !< at each centre
      real(wp), intent(out) :: rise(n + 1)  !< of the flux, from the layer above

      flux = air*rate*y
      rise(2:n) = flux(2:) - flux(:n - 1)
      rise(n + 1) = 0
    end subroutine find_fluxes

    !> The change from centre to face is at most half the flux, so that rain can enter a dry layer.
    !> If the layer below is thinner, the change may go only part of the way to that layer's flux.
    !> Otherwise what enters that layer could equal what leaves it, whatever it held, and an error
    !> in it would never decay. In a column's last layer, the change is zero.
    pure subroutine follow_slopes(to_above, to_below, flux, rise, rate)
      real(wp), intent(in) :: to_above(n), to_below(n), flux(n), rise(n + 1)
      real(wp), intent(inout) :: rate(n)
      real(wp) :: central, change
      integer :: i

      do i = 1, n
        central = 0.5_wp*abs(to_above(i)*rise(i) + to_below(i)*rise(i + 1))
        change = min(central, abs(rise(i)), abs(rise(i + 1))*min(2 - 2*to_below(i), 1.0_wp), &
                     0.5_wp*flux(i))
        change = change*(sign(0.5_wp, rise(i)) + sign(0.5_wp, rise(i + 1)))  ! 0 at an extremum
        rate(i) = rate(i)*(1 + change/max(flux(i), tiny(flux)))
      end do
    end subroutine follow_slopes
  end subroutine move_to_faces

  !> A layer without rain has no speeds, and would stop the rain that a first sweep brings to it. So
  !> such layers take the speeds of the rain above, as far down as that could get within the step.
  !> They keep those speeds if the try is rejected, which does no harm to a shorter one.
  pure subroutine fall_through_dry_layers(top, bottom, h, layers, fall)
    integer, intent(in) :: top, bottom  !< of one column
    real(wp), intent(in) :: h           !< [s]
    type(layers_t), intent(in) :: layers
    real(wp), intent(inout), contiguous :: fall(:, :)  !< (layer, moment) [s-1]
    real(wp) :: reach  ! what is left of the distance [m]
    logical :: is_wet, is_wet_above
    integer :: k, m

    if (count(fall(top + 1:bottom, rain_mass) <= 0) == 0) return
    reach = 0
    is_wet = fall(top, rain_mass) > 0
    do k = top + 1, bottom
      is_wet_above = is_wet
      is_wet = fall(k, rain_mass) > 0
      if (is_wet) cycle
      if (is_wet_above) reach = spreading*h*(fall(k - 1, rain_mass)*layers%thickness(k - 1))
      if (reach <= 0) cycle
      do m = 1, size(fall, 2)
        if (water_of(m) /= rain_mass) cycle
        fall(k, m) = fall(k - 1, m)*(layers%thickness(k - 1)*layers%per_thickness(k))
      end do
      reach = reach - layers%thickness(k)
    end do
  end subroutine fall_through_dry_layers
end module warmrain_column_fall
