!> The choice among the laws of fall speed that any scheme may take.
module warmrain_speed_laws
  use warmrain_beard_speeds, only: beard_rain_speeds, beard_t, init_beard, stokes_speeds
  use warmrain_cells, only: cells_t, lanes, thinnest_air
  use warmrain_coefficients, only: coefficients_t
  use warmrain_constants, only: surface_air_density
  use warmrain_host_speeds, only: kogan_speeds, pumas_speeds, stevens_seifert_speeds
  use warmrain_host_terms, only: density, nu
  use warmrain_kinds, only: wp
  use warmrain_moments, only: cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_traits, only: beard_law, kogan_law, pumas_law, stevens_seifert_law, traits_t
  use warmrain_vector_math, only: quick_log_array
  implicit none
  private
  public :: init_speed_law, law_speeds

  type, public :: speed_law_t
    type(beard_t) :: beard
  end type speed_law_t

contains

  pure subroutine init_speed_law(law, traits)
    type(speed_law_t), intent(out) :: law
    type(traits_t), intent(in) :: traits

    if (traits%speed_law == beard_law) then
      call init_beard(law%beard, traits%newborn_radius)
    else
      call init_beard(law%beard)
    end if
  end subroutine init_speed_law

  !> The fall speed of each moment, by the scheme's law for rain. Droplets always follow Stokes'
  !> law.
  pure subroutine law_speeds(law, traits, n, cells, k)
    type(speed_law_t), intent(in) :: law
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp) :: ratio(lanes), log_density_ratio(lanes)

    associate (air_density => cells%host%term(:, density), of_number => k%speed(:, rain_number), &
               of_mass => k%speed(:, rain_mass))
      log_density_ratio(:n) = 0
      if (traits%beard_follows_density) then
        ratio(:n) = real(surface_air_density, wp)/max(air_density(:n), thinnest_air)
        call quick_log_array(n, ratio, log_density_ratio)
      end if
      call stokes_speeds(law%beard, n, cells%xc, cells%host%term(:, nu), log_density_ratio, &
                         k%speed(:, cloud_number), k%speed(:, cloud_mass))
      if (traits%speed_law == beard_law) then
        call beard_rain_speeds(law%beard, n, cells%xr, log_density_ratio, of_number, of_mass)
      else if (traits%speed_law == stevens_seifert_law) then
        call stevens_seifert_speeds(n, cells%xr, air_density, of_number, of_mass)
      else if (traits%speed_law == pumas_law) then
        call pumas_speeds(n, cells%xr, air_density, of_number, of_mass)
      else if (traits%speed_law == kogan_law) then
        call kogan_speeds(n, cells%xr, of_number, of_mass)
      end if
    end associate
  end subroutine law_speeds
end module warmrain_speed_laws
