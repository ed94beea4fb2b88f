!> The shares of each layer's area that its droplets and its rain cover.
!>
!> A host's fraction describes the water that is in a layer, but water that falls in brings the
!> cover that it had. So a layer's cover is the mean of the two, weighted by the layer's own water
!> and by the water that fell in. Both are told from the present state alone, with no memory of how
!> it came about, so that one long step agrees with many short ones.
!>
!> All arrays run from the top down, and the moments are means over the whole cell.
module warmrain_column_cover
  use warmrain_cells, only: no_number, no_water
  use warmrain_host_terms, only: least_fraction
  use warmrain_kinds, only: wp
  implicit none
  private
  public :: find_cloud_cover, diagnose_precipitation_fraction, find_rain_cover

  !> About how far droplets and raindrops fall in an hour [m]. The layer above can have supplied its
  !> own mixing ratio over that depth, and no more.
  real(wp), parameter :: droplet_reach = 200, rain_reach = 1.0e4_wp
  !> No real cloud or shower holds this much water within its cover [kg kg-1].
  real(wp), parameter :: densest_water = 0.02_wp
  !> A cloud with less than this share of the water beside which it is judged is a wisp.
  real(wp), parameter :: wisp = 0.1_wp

contains

  !> Settling does not concentrate droplets. So they are a layer's own as far as its fraction can
  !> hold them at the concentration of the layer above, either of water or of number. Number counts
  !> only as far as the cloud above is that layer's own, since sorting leaves few, large droplets.
  pure subroutine find_cloud_cover(n, cloud_fraction, per_thickness, nc, qc, number_falls, cover)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_fraction(n)  !< as the host gave it
    real(wp), intent(in) :: per_thickness(n)   !< [m-1]
    real(wp), intent(in) :: nc(n), qc(n)       !< [kg-1], [kg kg-1]
    logical, intent(in) :: number_falls        !< false if the host prescribes nc
    real(wp), intent(out) :: cover(n)
    real(wp) :: own  ! [kg kg-1]
    integer :: k

    cover = cloud_fraction
    do k = 2, n
      if (cover(k - 1) <= cloud_fraction(k)) cycle
      own = qc(k - 1)
      if (number_falls) then
        own = max(own, nc(k - 1)*(cloud_fraction(k - 1)/cover(k - 1))*(qc(k)/max(nc(k), no_number)))
      end if
      own = min(own, densest_water)*(cloud_fraction(k)/cover(k - 1))
      own = max(own, qc(k) - qc(k - 1)*(droplet_reach*per_thickness(k)))
      cover(k) = mixed_cover(qc(k), own, cloud_fraction(k), cover(k - 1))
    end do
  end subroutine find_cloud_cover

  !> Maximum overlap: rain covers as much as the widest cloud in or above its layer.
  !>
  !> Each cloud's cover is weighted by its water, so that a wisp does not count beside the column's
  !> wettest cloud. Where all the clouds above are wisps beside the rain, they cannot have made it,
  !> and the fraction tends to 1.
  pure subroutine diagnose_precipitation_fraction(n, cloud_cover, qc, qr, fraction)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_cover(n)
    real(wp), intent(in) :: qc(n), qr(n)  !< [kg kg-1]
    real(wp), intent(out) :: fraction(n)
    real(wp) :: wettest, weight, from_clouds
    real(wp) :: widest, greatest_weight, most_cloud, most_rain  ! in and above the layer
    integer :: k

    wettest = maxval(qc)
    widest = 0
    greatest_weight = tiny(weight)
    most_cloud = 0
    most_rain = 0
    do k = 1, n
      weight = cloud_weight(qc(k), wettest)
      widest = max(widest, weight*cloud_cover(k))
      greatest_weight = max(greatest_weight, weight)
      most_cloud = max(most_cloud, qc(k))
      most_rain = max(most_rain, qr(k))
      from_clouds = cloud_weight(most_cloud, most_rain)
      fraction(k) = max(from_clouds*(widest/greatest_weight) + (1 - from_clouds), least_fraction)
    end do
  end subroutine diagnose_precipitation_fraction

  !> Rain crosses a layer within minutes. So it is the layer's own only where there is more of it
  !> than in the layer above, and cloud that could have made it. It fills at least that cloud.
  pure subroutine find_rain_cover(n, cloud_cover, per_thickness, qc, qr, cover)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_cover(n)
    real(wp), intent(in) :: per_thickness(n)  !< [m-1]
    real(wp), intent(in) :: qc(n), qr(n)      !< [kg kg-1]
    real(wp), intent(inout) :: cover(n)       !< on entry, the precipitation fraction
    real(wp) :: own  ! [kg kg-1]
    integer :: k

    cover = max(cover, cloud_weight(qc, qr)*cloud_cover)
    do k = 2, n
      if (cover(k - 1) <= cover(k)) cycle
      own = max(min(qr(k) - qr(k - 1), qc(k)), qr(k) - qr(k - 1)*(rain_reach*per_thickness(k)))
      cover(k) = mixed_cover(qr(k), own, cover(k), cover(k - 1))
    end do
  end subroutine find_rain_cover

  !> The cover of a layer's water, of which all but its own has fallen in. An empty layer hands on
  !> the cover from above, and a fraction of 0 owns no water.
  elemental function mixed_cover(water, own, fraction, cover_above) result(cover)
    real(wp), intent(in) :: water, own  !< [kg kg-1]
    real(wp), intent(in) :: fraction, cover_above
    real(wp) :: cover, own_share

    own_share = min(max(own, 0.0_wp), water, (fraction - least_fraction)*densest_water) &
                /max(water, no_water)
    cover = own_share*fraction + (1 - own_share)*cover_above
  end function mixed_cover

  !> 1 for a cloud that is no wisp beside the other water. It falls smoothly to 0 with the cloud.
  elemental function cloud_weight(cloud, other) result(weight)
    real(wp), intent(in) :: cloud, other  !< [kg kg-1]
    real(wp) :: weight, t

    t = min(cloud/max(wisp*other, no_water), 1.0_wp)
    weight = t*t*(3 - 2*t)
  end function cloud_weight
end module warmrain_column_cover
