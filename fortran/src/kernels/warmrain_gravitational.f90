!> Collisions by differential settling, with the efficiencies of Hall (1980) and Long (1974).
module warmrain_gravitational
  use warmrain_air, only: air_t
  use warmrain_constants, only: pi
  use warmrain_fall_speed, only: fall_speed
  use warmrain_kinds, only: dp
  use warmrain_pair_table, only: pair_table_t
  implicit none
  private
  public :: swept_volume, hall_efficiency_table, long_efficiency

  integer, parameter :: hall_radii(*) = [10, 20, 30, 40, 50, 60, 70, 100, 150, 200, 300]  !< [um]
  !> Collision efficiencies times 10000, from Table 1 of Hall (1980). Each collector radius has the
  !> 20 ratios of radii 0.05, 0.10, ..., 1.
  integer, parameter :: hall_values(*) = [ &
        1,     1,     1,   140,   170,   190,   220,   270,   300,   330, &  ! 10 um
      350,   370,   380,   380,   370,   360,   350,   320,   290,   270, &
        1,     1,    50,   160,   220,   300,   430,   520,   640,   720, &  ! 20 um
      790,   820,   800,   760,   670,   570,   480,   400,   330,   270, &
        1,    20,   200,   400,   850,  1700,  2700,  4000,  5000,  5500, &  ! 30 um
     5800,  5900,  5800,  5400,  5100,  4900,  4700,  4500,  4700,  5200, &
       10,   700,  2800,  5000,  6200,  6800,  7400,  7800,  8000,  8000, &  ! 40 um
     8000,  7800,  7700,  7600,  7700,  7700,  7800,  7900,  9500, 14000, &
       50,  4000,  6000,  7000,  7800,  8300,  8600,  8800,  9000,  9000, &  ! 50 um
     9000,  9000,  8900,  8800,  8800,  8900,  9200, 10100, 13000, 23000, &
      500,  4300,  6400,  7700,  8400,  8700,  8900,  9000,  9100,  9100, &  ! 60 um
     9100,  9100,  9100,  9200,  9300,  9500, 10000, 10300, 17000, 30000, &
     2000,  5800,  7500,  8400,  8800,  9000,  9200,  9400,  9500,  9500, &  ! 70 um
     9500,  9500,  9500,  9500,  9700, 10000, 10200, 10400, 23000, 40000, &
     5000,  7900,  9100,  9500,  9500, 10000, 10000, 10000, 10000, 10000, &  ! 100 um
    10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, &
     7700,  9300,  9700,  9700, 10000, 10000, 10000, 10000, 10000, 10000, &  ! 150 um
    10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, &
     8700,  9600,  9800, 10000, 10000, 10000, 10000, 10000, 10000, 10000, &  ! 200 um
    10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, &
     9700, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, &  ! 300 um
    10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000, 10000]

contains

  !> The volume that the larger drop sweeps out each second, relative to the smaller. It is the
  !> kernel in still air for a collision efficiency of 1.
  elemental function swept_volume(large, small, air) result(rate)
    real(dp), intent(in) :: large, small  !< radii [m]
    type(air_t), intent(in) :: air
    real(dp) :: rate                      !< [m3 s-1]

    rate = pi*(large + small)**2*abs(fall_speed(large, air) - fall_speed(small, air))
  end function swept_volume

  pure function hall_efficiency_table() result(table)
    type(pair_table_t) :: table
    integer, parameter :: radii = size(hall_radii), ratios = 20
    integer :: i

    allocate (table%radius, source=hall_radii*1.0e-6_dp)
    allocate (table%ratio, source=[(real(i, dp)/ratios, i=1, ratios)])
    allocate (table%dissipation, source=[0.0_dp])
    allocate (table%factor(radii, ratios, 1))
    table%factor(:, :, 1) = transpose(reshape(hall_values, [ratios, radii]))/1.0e4_dp
  end function hall_efficiency_table

  elemental function long_efficiency(large, small) result(efficiency)
    real(dp), intent(in) :: large, small  !< radii [m]
    real(dp) :: efficiency
    real(dp), parameter :: micron = 1.0e-6_dp

    efficiency = 1
    if (large <= 50*micron) then
      efficiency = 4.5e-4_dp*(large/micron)**2*(1 - 3/(max(small/micron, 3.0_dp) + 0.01_dp))
    end if
  end function long_efficiency
end module warmrain_gravitational
